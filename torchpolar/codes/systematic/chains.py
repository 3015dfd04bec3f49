"""Ways to compute z = s·M^−1 in order, for a unit lower-triangular M: z_h needs only s_h, s_h+1, …

Each way is a chain for each row h. Node (h, 0) is s_h; node (h, t + 1) adds to node (h, t) a
term, which is a sum of later rows' nodes; the last node is z_h. So a chain also runs backwards.
"""

import itertools
from typing import TypeAlias

import numpy as np

from torchpolar.algebra.matrices import inverse

Chains: TypeAlias = list[list[list[tuple[int, int]]]]


def by_inverse(kernel: np.ndarray) -> Chains:
    """z_h = s_h + Σ s_i·M^−1[i, h]."""
    return _by_columns(inverse("a kernel", kernel), 0)


def by_substitution(kernel: np.ndarray) -> Chains:
    """z_h = s_h + Σ z_i·M[i, h]."""
    return _by_columns(kernel, 1)


def by_butterflies(kernel: np.ndarray) -> Chains | None:
    """For a power of Arıkan's kernel, which is its own inverse."""
    rows = np.arange(size := len(kernel))
    if size & (size - 1) or not np.array_equal(kernel, rows[:, None] & rows == rows):
        return None
    stages = range(size.bit_length() - 1)
    return [[[] if h >> t & 1 else [(h | 1 << t, t)] for t in stages] for h in range(size)]


def by_division(kernel: np.ndarray) -> Chains | None:
    """For a BCH kernel: row h > 0 is a 1 and then x^j·g_t(x), and each g_t divides the next.

    Dividing s(x) by the middle g leaves the earlier rows in the remainder and the later ones in
    the quotient, and each half is divided again (Miloslavskaya, §5.2).
    """
    rows = [int("".join(map(str, row[:0:-1])), 2) for row in kernel[1:].tolist()]
    generators = [row for before, row in itertools.pairwise(rows) if row != before << 1]
    pairs = itertools.pairwise(generators)
    if not kernel[:, 0].all() or any(_divided(later, earlier)[1] for earlier, later in pairs):
        return None
    chains: Chains = [[] for _ in kernel]
    _divide(chains, range(1, len(kernel)), generators)
    chains[0].append([(h, len(chains[h])) for h in range(1, len(kernel))])
    return chains


def _by_columns(matrix: np.ndarray, node: int) -> Chains:
    columns = np.tril(matrix, -1).T
    return [[[(row, node) for row in np.flatnonzero(column).tolist()]] for column in columns]


def _divide(chains: Chains, rows: range, divisors: list[int]) -> None:
    """Long division in place: of these rows, the lowest `degree` become the remainder."""
    if not divisors:
        return
    middle = (len(divisors) - 1) // 2
    divisor, node = divisors[middle], len(chains[rows[0]]) + 1
    degree = divisor.bit_length() - 1
    quotient = rows[degree:]
    for h in rows:
        sources = (h + degree - power for power in range(degree) if divisor >> power & 1)
        chains[h].append([(row, node) for row in sources if row in quotient])
    _divide(chains, quotient, [_divided(one, divisor)[0] for one in divisors[middle + 1 :]])
    _divide(chains, rows[:degree], divisors[:middle])


def _divided(dividend: int, divisor: int) -> tuple[int, int]:
    """The quotient and the remainder of polynomials over GF(2), written as integers."""
    quotient = 0
    while (excess := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend, quotient = dividend ^ divisor << excess, quotient | 1 << excess
    return quotient, dividend
