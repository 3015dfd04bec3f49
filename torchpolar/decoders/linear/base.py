"""What the decoders of any binary code share."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.base import Decoder, Outputs, counter
from torchpolar.decoders.polar.iterative.base import score
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime.arrays import ArrayLike


class BinaryDecoder(Decoder):
    """A decoder of `code` that works on `equivalent`, which has the same word for each message."""

    _has_soft_output = True

    def __init__(
        self, code: Any, equivalent: Any, backend: str, llr_max: float, chunk_size: int | None
    ) -> None:
        super().__init__(equivalent, backend, llr_max, chunk_size)
        self._given = code

    @property
    def code(self) -> Any:
        """The code that this decoder decodes."""
        return self._given

    def soft(self, llr: ArrayLike) -> Soft:
        """As `Decoder.soft`, unless this decoder only decides."""
        if not self._has_soft_output:
            raise TypeError(
                f"this {type(self).__name__} has no soft output; use BCJRDecoder or ListDecoder"
            )
        return super().soft(llr)

    def extra_repr(self) -> str:
        return super().extra_repr().replace(repr(self._code), repr(self._given), 1)


class TensorDecoder(BinaryDecoder):
    """A decoder that is a few tensor operations, and has no kernel."""

    _backends = ("torch",)
    _has_soft_output = False

    def __init__(
        self, code: Any, equivalent: Any, backend: str, llr_max: float, chunk_size: int | None
    ) -> None:
        super().__init__(code, equivalent, backend, llr_max, chunk_size)
        self._uses_numba(torch.empty(0))

    def _uses_numba(self, llr: Tensor) -> bool:
        if self.backend == "numba":
            raise ValueError(f'{type(self).__name__} runs on torch only; use backend="auto"')
        return False


class BitwiseDecoder(BinaryDecoder):
    """A decoder that finds the LLR of each bit, and decides by their signs.

    A subclass gives `_beliefs`, which serves both back ends. Its one counter is `_frame_work`.
    """

    _frame_work: int

    def _beliefs(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
        """The LLRs of the message and of the codeword, from saturated ones `[frames, n]`."""
        raise NotImplementedError

    def _decide(self, message_llr: Tensor, codeword_llr: Tensor) -> Decoded:
        message, codeword = (
            (llr < 0).to(torch.int8).contiguous() for llr in (message_llr, codeword_llr)
        )
        success = (self._code.encode(message) == codeword).all(-1)
        work = {self._counters[0]: counter(self._frame_work, message)}
        return Decoded(message=message, codeword=codeword, success=success, work=work)

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        with torch.no_grad():
            return self._decide(*self._beliefs(llr, False))

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        if np.isnan(channel).any():
            return False
        with torch.no_grad():
            beliefs = self._beliefs(self._saturate(torch.from_numpy(channel)), True)
        if outputs.codeword.shape[1]:
            outputs.fill(self._decide(*beliefs))
        else:
            outputs.message[:] = beliefs[0].numpy() < 0
        return True

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        message, codeword = self._on_threads(llr) if compiled else self._beliefs(llr, False)
        confidence = score(message, self._decide(message, codeword).success)
        return Soft(message=message, codeword=codeword, confidence=confidence)

    def _on_threads(self, llr: Tensor) -> tuple[Tensor, Tensor]:
        message = np.empty((len(llr), self._code.k), np.float32)
        codeword = np.empty(llr.shape, np.float32)

        @torch.no_grad()
        def run(rows: np.ndarray, part: slice) -> bool:
            beliefs = self._beliefs(torch.from_numpy(rows), True)
            message[part], codeword[part] = (values.numpy() for values in beliefs)
            return True

        self._on_numba(llr, run)
        return torch.from_numpy(message), torch.from_numpy(codeword)
