"""From decided codewords, or their LLRs, back to messages, as tensor operations."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from torchpolar.algebra import gf2
from torchpolar.codes.linear import LinearCode
from torchpolar.codes.polar import PolarCode, has_large_kernels
from torchpolar.decoders.common.llr import transform_llrs
from torchpolar.decoders.common.xors import Xors
from torchpolar.runtime.modules import TableModule


class PolarReader(TableModule):
    """Reads the words of a polar code's mother code."""

    positions: Tensor
    check_positions: Tensor
    parity_matrix: Tensor
    unfrozen: Tensor
    dynamic_positions: Tensor
    dynamic_rows: Tensor

    def __init__(self, code: PolarCode) -> None:
        super().__init__()
        layout, self.systematic = code._layout, code.systematic
        self._transform, self._length = layout.transform, layout.length
        if has_large_kernels(code):
            self._layers: Any = nn.ModuleList(Xors(kernel._inverse) for kernel in code.kernels)
        self._add_table("positions", layout.message_positions)
        for name in ("check_positions", "parity_matrix", "unfrozen"):
            self._add_table(name, getattr(layout, name))
        self._add_table("dynamic_positions", layout.dynamic.positions)
        self._add_table("dynamic_rows", layout.dynamic.rows)

    def forward(self, codeword: Tensor) -> tuple[Tensor, Tensor]:
        """The messages `[..., k]` of int8 words `[..., n]`, and whether each passes the CRC."""
        carrier = codeword if self.systematic else self._transform.inverse(codeword)
        message = self.pick(carrier)
        checks = carrier.index_select(-1, self.check_positions.to(carrier.device))
        if checks.shape[-1]:
            checks = checks ^ gf2.matmul(message, self.parity_matrix)
        return message, (checks == 0).all(-1)

    def pick(self, carrier: Tensor) -> Tensor:
        """The message's positions of u, or of x for a systematic code."""
        return carrier.index_select(-1, self.positions.to(carrier.device))

    def llrs(self, codeword: Tensor, exact: bool) -> Tensor:
        """The LLRs `[..., k]` of the message, if the code bits `[..., n]` were independent."""
        if self.systematic or self._transform.is_arikan:
            return self.pick(codeword if self.systematic else transform_llrs(codeword, exact))
        for layer in self._layers:  # each takes the leading digit of the index and puts it last
            digits = codeword.unflatten(-1, (len(layer.matrix), self._length // len(layer.matrix)))
            codeword = layer.llrs(digits.transpose(-1, -2), exact).flatten(-2)
        return self.pick(codeword)

    def in_code(self, codeword: Tensor) -> Tensor:
        """Whether each word has the right frozen symbols."""
        u, dynamic = self._transform.inverse(codeword), self.dynamic_positions.to(codeword.device)
        frozen = torch.zeros_like(u).index_copy(-1, dynamic, gf2.matmul(u, self.dynamic_rows.T))
        return ((u == frozen) | self.unfrozen.to(u.device)).all(-1)


class LinearReader(TableModule):
    """The same for a `LinearCode`, whose message bits are each an XOR of code bits."""

    checks: Tensor

    def __init__(self, code: LinearCode) -> None:
        super().__init__()
        matrix = np.zeros((code.n, code.k), np.int8)
        try:
            matrix[list(code.systematic_positions), np.arange(code.k)] = 1
        except AttributeError:
            matrix[code._pivots] = code._inverse
        self.xors = Xors(matrix)
        self._add_table("checks", code._checks.T)

    def forward(self, codeword: Tensor) -> tuple[Tensor, Tensor]:
        return self.xors(codeword), codeword.new_ones(codeword.shape[:-1], dtype=torch.bool)

    def llrs(self, codeword: Tensor, exact: bool) -> Tensor:
        return self.xors.llrs(codeword, exact)

    def in_code(self, codeword: Tensor) -> Tensor:
        return (gf2.matmul(codeword, self.checks) == 0).all(-1)


def reader_for(code: PolarCode | LinearCode) -> PolarReader | LinearReader:
    return PolarReader(code) if isinstance(code, PolarCode) else LinearReader(code)
