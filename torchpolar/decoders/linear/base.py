"""The base of the decoders that decide bit by bit."""

from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.backends.cpu import NUMBA
from torchpolar.decoders.backends.rows import Outputs
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.llr import score
from torchpolar.decoders.results import Decoded, Soft, counter


class BitwiseDecoder(Decoder):
    """A decoder that finds the LLR of each bit, and decides by their signs.

    A subclass gives `_posteriors`, which serves both back ends. Its one counter is `_frame_work`.
    """

    _backends: ClassVar[tuple[str, ...]] = ("numba", "torch")
    _frame_work = 0

    def _posteriors(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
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
            return self._decide(*self._posteriors(llr, False))

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        if np.isnan(channel).any():
            return False
        with torch.no_grad():
            beliefs = self._posteriors(self._saturate(torch.from_numpy(channel)), True)
        if outputs.codeword.shape[1]:
            outputs.fill(self._decide(*beliefs))
        else:
            outputs.message[:] = beliefs[0].numpy() < 0
        return True

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        message, codeword = self._on_threads(llr) if compiled else self._posteriors(llr, False)
        confidence = score(message, self._decide(message, codeword).success)
        return Soft(message=message, codeword=codeword, confidence=confidence)

    def _on_threads(self, llr: Tensor) -> tuple[Tensor, Tensor]:
        message = np.empty((len(llr), self._code.k), np.float32)
        codeword = np.empty(llr.shape, np.float32)

        @torch.no_grad()
        def run(rows: np.ndarray, part: slice) -> bool:
            beliefs = self._posteriors(torch.from_numpy(rows), True)
            message[part], codeword[part] = (values.numpy() for values in beliefs)
            return True

        NUMBA.in_slices(self, llr, run)
        return torch.from_numpy(message), torch.from_numpy(codeword)
