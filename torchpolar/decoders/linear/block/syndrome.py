"""Hard decoding by a table of coset leaders."""

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import row_reduce
from torchpolar.codes.linear import as_linear, check_linear
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.reader import LinearReader
from torchpolar.decoders.results import Decoded
from torchpolar.runtime.modules import table

MAX_STEPS = 2**28  # of n·2^(n − k), to build the table


class SyndromeDecoder(Decoder):
    """A codeword nearest to the signs of the LLRs. `.work["corrected"]` is its distance.

    The table is exponential in n − k: n·2^(n − k) may be up to 2^28. It runs on torch only.

    >>> import torchpolar as tp
    >>> SyndromeDecoder(tp.hamming(3))(torch.tensor([-9.0, 1, 1, 1, 1, 1, 1]))
    tensor([0, 0, 0, 0], dtype=torch.int8)
    """

    _counters = ("corrected",)
    _hard_input = True
    _has_soft_output = False

    def _derive(self) -> None:
        code = self.code
        check_linear(code)
        if code.n << (code.n - code.k) > MAX_STEPS:
            raise ValueError(
                f"a table of 2^{code.n - code.k} syndromes is exponential in n − k, and past "
                "the limit of n·2^(n − k) = 2^28; use InformationSetDecoder or OSDecoder"
            )
        linear = as_linear(code)
        self._work_on(linear)
        checks = row_reduce(linear._checks)[0].T
        columns = checks @ (1 << np.arange(checks.shape[1]))
        leads, self._radius = _coset_leaders(columns, checks.shape[1])
        self._checks = table(checks)
        self._columns = table(np.append(columns, 0))  # the syndrome of each position, and 0 for n
        self._leads = table(leads)  # one position of each syndrome's leader; n for 0
        self._reader, self._frame_values = LinearReader(linear), linear.n

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        hard, columns = (llr < 0).to(torch.int8), self._columns.to(llr.device)
        bits = gf2.matmul(hard, self._checks).long()
        syndrome = (bits << torch.arange(bits.shape[1], device=llr.device)).sum(1, keepdim=True)
        error, leads = hard.new_zeros(hard.shape[0], hard.shape[1] + 1), self._leads.to(llr.device)
        for _ in range(self._radius):
            position = leads[syndrome].long()
            error, syndrome = error.scatter(1, position, 1), syndrome ^ columns[position]
        codeword = hard ^ error[:, :-1]
        message, success = self._reader(codeword)
        work = {"corrected": error[:, :-1].sum(1)}
        return Decoded(message=message, codeword=codeword, success=success, work=work)


def _coset_leaders(columns: np.ndarray, checks: int) -> tuple[np.ndarray, int]:
    """The last position on a shortest way to each syndrome, and the covering radius."""
    leads, frontier, radius = np.full(1 << checks, -1, np.int16), np.zeros(1, np.int64), 0
    leads[0] = len(columns)
    while (missing := leads < 0).any():
        for position, column in enumerate(columns):
            reached = frontier ^ column
            leads[reached[leads[reached] < 0]] = position
        frontier, radius = np.flatnonzero(missing & (leads >= 0)), radius + 1
    return leads, radius
