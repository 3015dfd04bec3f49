"""Maximum-likelihood decoding by trying every codeword."""

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.codes.linear import as_linear, check_linear
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.decoders.results import Decoded, Soft, counter
from torchpolar.runtime.modules import table

MAX_ENTRIES = 2**25  # of n·2^k


class ExhaustiveDecoder(Decoder):
    """The likeliest of all 2^k words. `soft` gives the true posteriors, and `confidence` that of
    the word. The work is exponential in k: n·2^k may be up to 2^25. It runs on torch only.

    >>> import torchpolar as tp
    >>> ExhaustiveDecoder(tp.repetition(3))(torch.tensor([1.0, -3.0, 0.5]))
    tensor([1], dtype=torch.int8)
    """

    _counters = ("candidates",)

    def _derive(self) -> None:
        code = self.code
        check_linear(code)
        if code.n << code.k > MAX_ENTRIES:
            raise ValueError(
                f"a list of 2^{code.k} words is exponential in k, and past the limit of "
                "n·2^k = 2^25; use ViterbiDecoder or OSDecoder"
            )
        linear = as_linear(code)
        self._work_on(linear)
        book = np.zeros((1, linear.k + linear.n), np.int8)
        for row in np.hstack([np.eye(linear.k, dtype=np.int8), linear._generator]):
            book = np.vstack([book, book ^ row])
        self._book = table(book)  # each message, followed by its word
        self._frame_values = min(len(book), 2**16) + linear.n

    def _costs(self, llr: Tensor) -> Tensor:
        """`[frames, 2^k]`: the sum of |LLR| where each word differs from the hard decisions."""
        words, against_zero = self._book[:, self._code.k :].T, (-llr.detach()).relu()
        return gf2.exact_matmul(llr + against_zero, words) + gf2.exact_matmul(
            against_zero, 1 - words
        )

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        best, k = self._book.to(llr.device)[self._costs(llr).argmin(1)], self._code.k
        return Decoded(
            message=best[:, :k].contiguous(),
            codeword=best[:, k:].contiguous(),
            success=best.new_ones(best.shape[0], dtype=torch.bool),
            work={"candidates": counter(len(self._book), llr)},
        )

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        scores, k = -self._costs(llr), self._code.k
        beliefs = [
            scores.masked_fill(ones, -CERTAIN).logsumexp(1)
            - scores.masked_fill(~ones, -CERTAIN).logsumexp(1)
            for ones in (self._book.to(llr.device) != 0).T
        ]
        every = torch.stack(beliefs, dim=1)
        return Soft(
            message=every[:, :k], codeword=every[:, k:], confidence=scores.softmax(1).amax(1)
        )
