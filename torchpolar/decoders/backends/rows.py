"""A call's results as plain rows, which compiled code fills."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.results import Candidates, Decoded


class Outputs(NamedTuple):
    """For numba, a frame a row. A codeword of no columns is not wanted."""

    message: np.ndarray
    codeword: np.ndarray
    success: np.ndarray
    work: np.ndarray

    @classmethod
    def empty(cls, frames: int, k: int, n: int, counters: int) -> "Outputs":
        return cls(
            np.empty((frames, k), np.int8),
            np.empty((frames, n), np.int8),
            np.empty(frames, bool),
            np.empty((frames, counters), np.int64),
        )

    def fill(self, decoded: Decoded) -> None:
        self.message[:], self.success[:] = decoded.message.numpy(), decoded.success.numpy()
        self.codeword[:] = decoded.codeword.numpy()[:, : self.codeword.shape[1]]
        self.work[:] = torch.stack([*decoded.work.values()], dim=1).numpy()

    def as_decoded(self, counters: tuple[str, ...]) -> Decoded:
        message, codeword, success, work = map(torch.from_numpy, self)
        named = dict(zip(counters, work.unbind(1), strict=True))
        return Decoded(message=message, codeword=codeword, success=success, work=named)

    def rows(self, part: slice | np.ndarray) -> "Outputs":
        return Outputs(self.message[part], self.codeword[part], self.success[part], self.work[part])


class Rows(NamedTuple):
    """The same as contiguous tensors, for triton and the custom op."""

    message: Tensor
    codeword: Tensor
    success: Tensor
    metric: Tensor
    work: Tensor

    @classmethod
    def empty(cls, llr: Tensor, k: int, n: int, counters: int, *listed: int) -> "Rows":
        """A word for each frame of `llr`, or as many as are `listed`."""
        shape = *llr.shape[:-1], *listed
        return cls(
            llr.new_empty((*shape, k), dtype=torch.int8),
            llr.new_empty((*shape, n), dtype=torch.int8),
            llr.new_empty(shape, dtype=torch.bool),
            llr.new_empty(shape, dtype=torch.float32),
            llr.new_empty((*shape, counters), dtype=torch.int64),
        )

    def as_decoded(self, counters: tuple[str, ...]) -> Decoded:
        work = dict(zip(counters, self.work.unbind(-1), strict=True))
        return Decoded(
            message=self.message, codeword=self.codeword, success=self.success, work=work
        )

    def as_candidates(self) -> Candidates:
        return Candidates(
            message=self.message, codeword=self.codeword, success=self.success, metric=self.metric
        )
