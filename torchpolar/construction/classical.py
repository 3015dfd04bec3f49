"""The small codes of the textbooks. Those with a length to choose take up to 8192."""

import numpy as np

from torchpolar.algebra.matrices import MAX_SIDE
from torchpolar.codes.bch import BCHCode
from torchpolar.codes.linear import LinearCode
from torchpolar.construction.algebraic import reed_muller
from torchpolar.construction.modify import extend, systematic_form
from torchpolar.runtime import arguments

_GOLAY_POLYNOMIAL = 0xC75  # x^11 + x^10 + x^6 + x^5 + x^4 + x^2 + 1
_RAO_REDDY_GLUE = (0x1112, 0x0656, 0x032E, 0x0167)  # one choice of C4, the first position highest


def repetition(n: int) -> LinearCode:
    """The (n, 1, n) code."""
    return LinearCode(np.ones((1, arguments.integer("n", n, 1, MAX_SIDE)), np.int8))


def single_parity_check(n: int) -> LinearCode:
    """The (n, n − 1, 2) code, with the parity last."""
    return LinearCode.from_parity_check(
        np.ones((1, arguments.integer("n", n, 2, MAX_SIDE)), np.int8)
    )


def hamming(m: int) -> BCHCode:
    """The cyclic (2^m − 1, 2^m − 1 − m, 3) code, with the message first."""
    n = 2 ** arguments.integer("m", m, 2, MAX_SIDE.bit_length() - 1) - 1
    return BCHCode(n, n - m)


def golay(n: int = 23) -> LinearCode:
    """The cyclic (23,12,7) code, or with n = 24 the (24,12,8) one, with the message first."""
    shifts = [_GOLAY_POLYNOMIAL << shift for shift in range(12)]
    code = systematic_form(LinearCode(_rows(shifts, 23)))
    return code if arguments.integer("n", n, 23, 24) == 23 else extend(code)


def rao_reddy() -> LinearCode:
    """The (48,31,8) code of the words (a + c + d, b + d, a + b + d).

    a and b are from RM(2,4), c is from RM(1,4), and d from a (16,4) code. The message is theirs,
    in that order.
    """
    outer, inner = (reed_muller(r, 4).generator_matrix.numpy() for r in (2, 1))
    parts = [([1, 0, 1], outer), ([0, 1, 1], outer), ([1, 0, 0], inner)]
    parts.append(([1, 1, 1], _rows(list(_RAO_REDDY_GLUE), 16)))
    return LinearCode(np.vstack([np.kron(thirds, rows) for thirds, rows in parts]))


def _rows(numbers: list[int], width: int) -> np.ndarray:
    return np.array(numbers)[:, None] >> np.arange(width - 1, -1, -1) & 1
