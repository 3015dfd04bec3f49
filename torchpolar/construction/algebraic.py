"""BCH, extended BCH and Reed–Muller codes."""

import numpy as np

from torchpolar.algebra.field import GF
from torchpolar.algebra.matrices import MAX_SIDE
from torchpolar.codes.bch import BCHCode, cyclotomic_cosets, first_roots, root_checks
from torchpolar.codes.linear import LinearCode
from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.runtime import arguments


def bch(n: int, k: int, *, field: GF | None = None) -> BCHCode:
    """The narrow-sense binary BCH code, with the message first and the highest degree first.

    A length below 2^m − 1 is a shortened code.

    >>> bch(7, 4).generator_matrix[-1].tolist()  # x^3 + x + 1
    [0, 0, 0, 1, 0, 1, 1]
    """
    return BCHCode(n, k, field)


def extended_bch(n: int, k: int, *, field: GF | None = None) -> LinearCode:
    """The narrow-sense BCH code with an overall parity bit, of length 2^m.

    Position j has the field element j as its locator, the order that suits `as_polar`.
    """
    n = check_length(arguments.integer("n", n, 4, MAX_SIDE))
    field = GF(n) if field is None else field
    if not isinstance(field, GF) or field.order != n:
        raise ValueError(f"field must be a GF of order {n}, got {field}")
    leaders, _ = first_roots(field, n, k, parity_bits=1)
    return LinearCode.from_parity_check(root_checks(field, np.arange(n), [0, *leaders]))


def reed_muller(r: int, m: int) -> PolarCode:
    """RM(r, m): the rows of F^⊗m of weight at least 2^(m − r), which is its distance.

    >>> reed_muller(1, 3).info_set
    (3, 5, 6, 7)
    """
    m = arguments.integer("m", m, 1, 20)
    ones = np.bitwise_count(np.arange(2**m))
    return PolarCode(2**m, np.flatnonzero(ones >= m - arguments.integer("r", r, 0, m)))


def extended_bch_dimensions(n: int) -> dict[int, int]:
    """The dimension of each extended BCH code of length n, by its designed distance."""
    dimensions, k = {}, n - 1
    for leader, size in cyclotomic_cosets(n):
        dimensions[leader + 1], k = k, k - size
    return dimensions | {n: k}


def extended_bch_checks(n: int, d: int, locators: np.ndarray | None = None) -> np.ndarray:
    """A parity-check matrix of the extended BCH code whose designed distance is at least d."""
    return root_checks(
        GF(n),
        np.arange(n) if locators is None else locators,
        [0, *(leader for leader, _ in cyclotomic_cosets(n) if leader < d - 1)],
    )
