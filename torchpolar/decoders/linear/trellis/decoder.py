"""Maximum-likelihood decoding of words, and maximum a posteriori decoding of bits."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.convolutional import ConvolutionalCode
from torchpolar.codes.linear import as_linear
from torchpolar.decoders.backends.rows import Outputs
from torchpolar.decoders.common.llr import resolved
from torchpolar.decoders.common.options import CheckNode
from torchpolar.decoders.linear.base import BitwiseDecoder
from torchpolar.decoders.linear.trellis.bcjr_jit import TILE_FRAMES
from torchpolar.decoders.linear.trellis.messages import BlockTrellis, RegisterTrellis
from torchpolar.decoders.linear.trellis.viterbi_jit import best_words
from torchpolar.decoders.results import Decoded, counter
from torchpolar.runtime.arrays import is_plain_cpu


class _TrellisDecoder(BitwiseDecoder):
    _counters = ("branches",)

    def _derive(self) -> None:
        code = self.code
        register = isinstance(code, ConvolutionalCode)
        self._work_on(code if register else as_linear(code))
        self._trellis = RegisterTrellis(code) if register else BlockTrellis(self._code)
        self._frame_work = self._frame_values = self._trellis.recursion.branches
        self._frame_updates = tiled_updates(self._frame_work)

    def _posteriors(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
        return self._trellis.beliefs(llr, self._exact, self.llr_max, compiled)


def tiled_updates(branches: int) -> int:
    """A frame's work, capped so that a thread's slice is whole tiles of frames."""
    return min(branches, 2**20 // TILE_FRAMES)


class ViterbiDecoder(_TrellisDecoder):
    """The likeliest codeword, by the Viterbi algorithm. `soft` is max-log BCJR.

    The work is exponential in min(k, n − k), or in a convolutional code's memory. A trellis with
    over 2^22 states in all is refused. `.work["branches"]` counts its edges, for every first
    state if it is tail-biting. Then `soft` and the torch back end refuse more than 2^26 states over
    all those walks.

    Args:
        code: A `ConvolutionalCode`, or any other binary code, which gets its minimal trellis.
        backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> import torchpolar as tp
    >>> ViterbiDecoder(tp.bch(7, 4))(torch.tensor([-1.0, 2, 2, 2, 2, 2, 2]))
    tensor([0, 0, 0, 0], dtype=torch.int8)
    """

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        words = best_words(channel, self._trellis.recursion.trellis, self.llr_max)
        if words is not None:
            outputs.fill(self._read(torch.from_numpy(words)))
        return words is not None

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        return self._read(self._trellis.recursion.best_words(llr))

    def _read(self, words: Tensor) -> Decoded:
        return Decoded(
            message=self._trellis.message(words),
            codeword=words[:, : self._code.n].contiguous(),
            success=words.new_ones(words.shape[0], dtype=torch.bool),
            work={"branches": counter(self._frame_work, words)},
        )


class BCJRDecoder(_TrellisDecoder):
    """The posterior of each message bit and code bit, by the BCJR algorithm.

    Each bit is decided by itself, and `success` means that the decisions fit together. The limits
    are those of `ViterbiDecoder.soft`. A block code's message bits that are no code bits each take
    a further pass, on a trellis of up to twice the size.

    Args:
        code: As for `ViterbiDecoder`.
        check_node: "exact", which needs LLRs on their true scale; or "minsum" for max-log.
        backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> import torchpolar as tp
    >>> BCJRDecoder(tp.LinearCode([[1, 1, 1]])).soft(torch.tensor([1.0, -3.0, 0.5])).message
    tensor([-1.5000])
    """

    _: KW_ONLY
    check_node: CheckNode = "exact"

    def _derive(self) -> None:
        super()._derive()
        self._trellis.prepare_beliefs()

    def _posteriors(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
        """A bit that is not sent may be too faint for float32; max-log then gives it its sign."""
        message, codeword = super()._posteriors(llr, compiled)
        if not (self._exact and self._trellis.hides_bits):
            return message, codeword
        rounding = 2**-21 * (8 + self._trellis.recursion.trellis.widest**0.5)  # in a layer's sum
        frames: Any = slice(None)
        if is_plain_cpu(llr):
            (frames,) = (message.detach().abs().amin(1) < rounding).nonzero(as_tuple=True)
            if not len(frames):
                return message, codeword
        max_log, _ = self._trellis.beliefs(llr.detach()[frames], False, self.llr_max, compiled)
        signed = message.clone()
        signed[frames] = resolved(message[frames], max_log, rounding)
        return signed, codeword
