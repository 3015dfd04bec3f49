"""From decided codewords, or their LLRs, back to messages, as tensor operations."""

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.codes.linear import LinearCode
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.rules import check_all, transform_llrs
from torchpolar.decoders.rules_kernel import CERTAIN
from torchpolar.runtime.modules import TableModule


class PolarReader(TableModule):
    """Reads the words of a polar code."""

    positions: Tensor
    check_positions: Tensor
    parity_matrix: Tensor
    unfrozen: Tensor

    def __init__(self, code: PolarCode) -> None:
        super().__init__()
        layout, self.systematic = code._layout, code.systematic
        self._add_table("positions", layout.message_positions)
        for name in ("check_positions", "parity_matrix", "unfrozen"):
            self._add_table(name, getattr(layout, name))

    def forward(self, codeword: Tensor) -> tuple[Tensor, Tensor]:
        """The messages `[..., k]` of int8 words `[..., n]`, and whether each passes the CRC."""
        carrier = codeword if self.systematic else gf2.polar_transform(codeword)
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
        return self.pick(codeword if self.systematic else transform_llrs(codeword, exact))

    def in_code(self, codeword: Tensor) -> Tensor:
        """Whether each word has the right frozen symbols."""
        return ((gf2.polar_transform(codeword) == 0) | self.unfrozen.to(codeword.device)).all(-1)


class LinearReader(TableModule):
    """The same for a `LinearCode`, whose message bits are each an XOR of code bits."""

    terms: Tensor
    checks: Tensor

    def __init__(self, code: LinearCode) -> None:
        super().__init__()
        try:
            terms = np.array(code.systematic_positions, np.int64)[None]
        except AttributeError:
            width = 1 << int(code._inverse.sum(0).max() - 1).bit_length()
            terms = np.full((width, code.k), code.n)  # padded with a bit that is 0
            for bit, column in enumerate(code._inverse.T):
                terms[: column.sum(), bit] = code._pivots[column != 0]
        self._add_table("terms", terms)
        self._add_table("checks", code._checks.T)

    def forward(self, codeword: Tensor) -> tuple[Tensor, Tensor]:
        message = (self._terms(codeword, 0).sum(0) & 1).to(torch.int8)
        return message, message.new_ones(message.shape[:-1], dtype=torch.bool)

    def llrs(self, codeword: Tensor, exact: bool) -> Tensor:
        return check_all(self._terms(codeword, CERTAIN), exact)

    def in_code(self, codeword: Tensor) -> Tensor:
        return (gf2.matmul(codeword, self.checks) == 0).all(-1)

    def _terms(self, values: Tensor, zero: float) -> Tensor:
        padded = torch.cat([values, values.new_full((*values.shape[:-1], 1), zero)], dim=-1)
        return padded[..., self.terms.to(values.device)].movedim(-2, 0)
