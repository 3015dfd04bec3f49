"""One view of any trainable decoder, ours or a user's: its margins and its decisions."""

from typing import Any

import torch
from torch import Tensor, nn

from torchpolar.codes.linear import LinearCode
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.adapter import adapter_for
from torchpolar.decoders.common.reader import reader_for
from torchpolar.runtime.arrays import at_least_float32
from torchpolar.simulation.frames import Frames


class Student:
    """A decoder has `margins`, or `soft`, or a `forward` that gives LLRs of k or of n bits."""

    def __init__(self, decoder: nn.Module, code: Any) -> None:
        self.decoder: Any = decoder
        self.code = code
        self._reader = None
        if not isinstance(decoder, Decoder) and isinstance(code, PolarCode | LinearCode):
            # A polar code's own reader takes words of its mother code, not the words sent.
            as_sent = code if adapter_for(code) is None else LinearCode(code.generator_matrix)
            self._reader = reader_for(as_sent)

    def margins(self, frames: Frames, target: str) -> Tensor:
        """LLRs signed towards the sent bits, `[frames, iterations, graphs, bits]`."""
        if hasattr(self.decoder, "margins"):
            return self.decoder.margins(frames.llr, frames.message, target)
        llr, given = self._llrs(frames.llr, target)
        llr = at_least_float32(llr)
        if (given, target) == ("codeword", "message"):
            llr, given = self._code_reader().llrs(llr, exact=True), target
        return (llr * (1 - 2 * getattr(frames, given)))[:, None, None]

    @torch.no_grad()
    def decide(self, llr: Tensor) -> Tensor:
        """The message bits."""
        if isinstance(self.decoder, Decoder):
            return self.decoder(llr)
        beliefs, target = self._llrs(llr, "message")
        bits = (beliefs < 0).to(torch.int8)
        return bits if target == "message" else self._code_reader()(bits)[0]

    def _code_reader(self) -> Any:
        if self._reader is None:
            raise TypeError("for a code of your own, the decoder must give LLRs of the message")
        return self._reader

    def _llrs(self, llr: Tensor, target: str) -> tuple[Tensor, str]:
        """The LLRs of `target` if the decoder has a choice, else those that it gives."""
        dtypes = {one.dtype for one in self.decoder.parameters() if one.is_floating_point()}
        if len(dtypes) == 1 and not isinstance(self.decoder, Decoder):
            llr = llr.to(dtypes.pop())  # as Lightning would, if the frames came from a loader
        output = self.decoder.soft(llr) if hasattr(self.decoder, "soft") else self.decoder(llr)
        if not isinstance(output, Tensor):
            return getattr(output, target), target
        shapes = [[len(llr), self.code.k], [len(llr), self.code.n]]
        if list(output.shape) not in shapes or not output.is_floating_point():
            raise ValueError(
                f"the decoder must give float LLRs of shape {shapes[0]} or {shapes[1]}, "
                f"got {output.dtype} {list(output.shape)}"
            )
        return output, "message" if output.shape[1] == self.code.k else "codeword"
