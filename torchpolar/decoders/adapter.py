"""Between a polar code and its mother code, which is all that the decoding algorithms see."""

import dataclasses
import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.xors import Xors
from torchpolar.runtime.modules import TableModule


class Adapter(TableModule):
    """Puts back the bits that were not sent, and undoes the message map."""

    sources: Tensor  # each mother position's index in (the LLRs, a punctured one, a shortened one)
    positions: Tensor

    def __init__(self, code: PolarCode) -> None:
        super().__init__()
        matching = code._matching
        sources = np.where(matching.shortened, code.n + 1, code.n)
        sources[matching.positions] = np.arange(code.n)
        self._add_table("sources", sources)
        self._add_table("positions", matching.positions)
        self.moves_bits = matching.moves_bits
        self.unmix = None if code._map is None else Xors(code._map.inverse)

    def expand(self, llr: Tensor) -> Tensor:
        """LLRs `[..., n]` to those of the mother word."""
        if not self.moves_bits:
            return llr
        unsent = [llr.new_full((*llr.shape[:-1], 1), value) for value in (0, math.inf)]
        return torch.cat([llr, *unsent], dim=-1).index_select(-1, self.sources.to(llr.device))

    def sent(self, values: Tensor) -> Tensor:
        """The positions of a mother word that are sent."""
        return (
            values.index_select(-1, self.positions.to(values.device)) if self.moves_bits else values
        )

    def message(self, bits: Tensor) -> Tensor:
        return bits if self.unmix is None else self.unmix(bits)

    def message_llrs(self, llr: Tensor, exact: bool) -> Tensor:
        return llr if self.unmix is None else self.unmix.llrs(llr, exact)

    def forward(self, found: Any) -> Any:
        """Decisions about the mother code as decisions about the code."""
        return dataclasses.replace(
            found, message=self.message(found.message), codeword=self.sent(found.codeword)
        )


def adapter_for(code: Any) -> Adapter | None:
    needed = isinstance(code, PolarCode) and (code._matching.moves_bits or code._map is not None)
    return Adapter(code) if needed else None
