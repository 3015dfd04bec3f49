"""The fully connected networks that decode one block, on `[frames, size]`."""

import itertools

import torch
from torch import Tensor, nn

from torchpolar.algebra import gf2
from torchpolar.decoders.common.llr import signs_of
from torchpolar.runtime.modules import TableModule

_RANGE = 30.0  # a network sees LLRs up to this size
_UNIT = 8.0  # and works in multiples of this


class BlockNetwork(TableModule):
    """From a block's LLRs to those of its symbols u if `direct`, else to those of its code bits.

    A block of rate up to ½ has few words, which a direct network learns one by one. A block of
    higher rate has few syndromes. There the network sees the LLRs' magnitudes and the frozen
    symbols of their hard decisions, neither of which depends on the word sent, and corrects each
    magnitude (Bennatan, Choukroun and Kisilev).
    """

    frozen: Tensor

    def __init__(self, size: int, frozen: list[int], hidden: list[int]) -> None:
        super().__init__()
        self.direct = 2 * len(frozen) >= size
        self._add_table("frozen", frozen)
        widths = [size if self.direct else size + len(frozen), *hidden, size]
        pairs = ((nn.Linear(*pair), nn.SiLU()) for pair in itertools.pairwise(widths))
        with torch.inference_mode(False):
            self.layers = nn.Sequential(*itertools.chain(*pairs))[:-1]

    def forward(self, llr: Tensor) -> Tensor:
        seen = llr.clamp(-_RANGE, _RANGE) / _UNIT
        if self.direct:
            return self._run(seen)
        signs = signs_of(llr)
        syndrome = gf2.polar_transform(signs).index_select(-1, self.frozen.to(llr.device))
        return llr + signs * self._run(torch.cat([seen * signs, syndrome], dim=-1))

    def _run(self, features: Tensor) -> Tensor:
        dtype = next(self.parameters()).dtype
        return self.layers(features.to(dtype)).to(features.dtype) * _UNIT
