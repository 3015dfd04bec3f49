"""The decoder of erasures in any binary linear code."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.words import to_words
from torchpolar.codes.linear import as_linear
from torchpolar.decoders.backends.rows import Outputs
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.linear.erasure.solve_jit import solve_frames
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime.modules import table


class _Solution(NamedTuple):
    message: Tensor  # +1 for 0, −1 for 1, and 0 where it is not determined
    recovered: Tensor  # the same for the erased bits of the codeword
    consistent: Tensor
    free: Tensor  # the dimension of the words that fit


class ErasureDecoder(Decoder):
    """Finds every bit that the unerased ones determine, by Gaussian elimination.

    An LLR of 0 is an erasure, and any other is trusted by its sign. On the erasure channel this
    is maximum likelihood. `success` means that exactly one codeword fits. Otherwise the bits that
    stay unknown decide 0, and have the LLR 0 in `soft`. `.work["erasures"]` counts the zeros.

    Args:
        code: Any binary linear code of length up to 8192.
        backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> import torchpolar as tp
    >>> ErasureDecoder(tp.bch(7, 4))(torch.tensor([0.0, 1, 1, 0, 1, -1, -1]))
    tensor([0, 0, 0, 1], dtype=torch.int8)
    """

    _backends = ("numba", "torch")
    _counters = ("erasures",)
    _hard_input = True

    def _derive(self) -> None:
        linear = as_linear(self.code)
        self._work_on(linear)
        reader = np.zeros((linear.k, linear.n), np.int8)
        reader[:, linear._pivots] = linear._inverse.T
        sums = np.vstack([linear._checks, reader])  # then each message bit as a sum of code bits
        self.sums = table(sums != 0)
        self._packed, self._checks = to_words(sums), len(linear._checks)
        self._frame_updates = 1 + self._packed.size * (1 + self._checks)
        self._frame_values = 1 + sums.size

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        if np.isnan(channel).any():
            return False
        erased, ones = channel == 0, channel < 0
        words, ranks = ones.astype(np.int8), np.empty(len(channel), np.int64)
        rows = np.empty((len(self._packed), self._packed.shape[1] + 1), np.uint64)
        out = outputs.message, words, ranks
        solve_frames(self._packed, to_words(erased), to_words(ones), out, rows)
        outputs.codeword[:] = words[:, : outputs.codeword.shape[1]]
        outputs.work[:, 0] = erased.sum(1)
        outputs.success[:] = ranks == outputs.work[:, 0]
        return True

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        found = self._solve(llr)
        return Decoded(
            message=(found.message < 0).to(torch.int8),
            codeword=((llr < 0) | (found.recovered < 0)).to(torch.int8),
            success=found.consistent & (found.free == 0),
            work={"erasures": (llr == 0).sum(-1)},
        )

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        found = self._solve(llr.detach())
        return Soft(
            message=found.message * self.llr_max,
            codeword=llr + found.recovered * self.llr_max,
            confidence=found.consistent * torch.exp2(-found.free.to(llr.dtype)),
        )

    def _solve(self, llr: Tensor) -> _Solution:
        sums, checks = self.sums.to(llr.device), self._checks
        unknown, known = sums & (llr == 0)[:, None], gf2.matmul(llr < 0, sums.T) == 1
        others = ~torch.eye(checks, len(sums), dtype=torch.bool, device=llr.device)
        for check in range(checks):
            row = unknown[:, check]
            pivot = row.byte().argmax(-1)[:, None, None].expand(-1, len(sums), 1)
            added = unknown.gather(2, pivot)[:, :, 0] & row.any(-1, keepdim=True) & others[check]
            unknown = unknown ^ (added[:, :, None] & row[:, None])
            known = known ^ (added & known[:, check, None])
        terms, signs = unknown.sum(-1), 1 - 2 * known.to(llr.dtype)
        solved = (signs * (terms == 1))[:, :checks, None] * unknown[:, :checks]
        return _Solution(
            message=(signs * (terms == 0))[:, checks:],
            recovered=solved.sum(1),
            consistent=~(known & (terms == 0))[:, :checks].any(-1),
            free=(llr == 0).sum(-1) - (terms[:, :checks] > 0).sum(-1),
        )
