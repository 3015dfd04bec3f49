"""A matrix over GF(2), applied to bits or to their LLRs."""

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.decoders.common.llr import check
from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.runtime.modules import TableModule


class Xors(TableModule):
    """Output j is the XOR of the inputs at the ones of column j."""

    matrix: Tensor
    terms: Tensor  # `[most terms, outputs]`, padded with an input that is 0

    def __init__(self, matrix: np.ndarray) -> None:
        super().__init__()
        counts = matrix.sum(0)
        terms = np.argsort(matrix == 0, axis=0, kind="stable")[: counts.max(initial=1)]
        self._add_table(
            "terms", np.where(np.arange(len(terms))[:, None] < counts, terms, len(matrix))
        )
        self._add_table("matrix", matrix)

    def forward(self, bits: Tensor) -> Tensor:
        if len(self.terms) == 1:
            return bits.index_select(-1, self.terms[0].to(bits.device))
        return gf2.matmul(bits, self.matrix)

    def llrs(self, llr: Tensor, exact: bool) -> Tensor:
        """The outputs' LLRs, if the inputs were independent."""
        padded = torch.cat([llr, llr.new_full((*llr.shape[:-1], 1), CERTAIN)], dim=-1)
        first, *others = self.terms.to(llr.device)
        total = padded.index_select(-1, first)
        for term in others:
            total = check(total, padded.index_select(-1, term), exact)
        return total
