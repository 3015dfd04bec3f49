"""A call's results as plain tensors, which a GPU kernel fills and a custom op returns."""

from typing import NamedTuple

import torch
from torch import Tensor

from torchpolar.decoders.results import Candidates, Decoded


class Rows(NamedTuple):
    """Contiguous, a word a row. A codeword of no columns is not wanted."""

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
