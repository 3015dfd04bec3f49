"""BCH, extended BCH and Reed–Muller codes."""

from collections.abc import Iterator

import numpy as np

from torchpolar.algebra.field import GF
from torchpolar.algebra.matrices import MAX_SIDE, row_reduce
from torchpolar.codes.linear import LinearCode
from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.runtime import arguments


def bch(n: int, k: int, *, field: GF | None = None) -> LinearCode:
    """The narrow-sense binary BCH code, with the message first and the highest degree first.

    A length below 2^m − 1 is a shortened code.

    >>> bch(7, 4).generator_matrix[-1].tolist()  # x^3 + x + 1
    [0, 0, 0, 1, 0, 1, 1]
    """
    n = arguments.integer("n", n, 3, MAX_SIDE - 1)
    field = _field(field, 1 << n.bit_length(), exactly=False)
    locators = field.exp(np.arange(n)[::-1].copy())
    code = LinearCode.from_parity_check(_checks(field, locators, _roots(field, n, k, 0)))
    return code._located(locators) if field.order <= MAX_SIDE else code


def extended_bch(n: int, k: int, *, field: GF | None = None) -> LinearCode:
    """The narrow-sense BCH code with an overall parity bit, of length 2^m.

    Position j has the field element j as its locator, the order that suits `as_polar`.
    """
    n = check_length(arguments.integer("n", n, 4, MAX_SIDE))
    field = _field(field, n, exactly=True)
    return LinearCode.from_parity_check(_checks(field, np.arange(n), [0, *_roots(field, n, k, 1)]))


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
    for leader, size in _cosets(n):
        dimensions[leader + 1], k = k, k - size
    return dimensions | {n: k}


def extended_bch_checks(n: int, d: int) -> np.ndarray:
    """A parity-check matrix of the extended BCH code whose designed distance is at least d."""
    return _checks(
        GF(n), np.arange(n), [0, *(leader for leader, _ in _cosets(n) if leader < d - 1)]
    )


def _field(field: GF | None, order: int, exactly: bool) -> GF:
    if field is None:
        return GF(order)
    if not isinstance(field, GF) or field.order < order or (exactly and field.order > order):
        raise ValueError(
            f"field must be a GF of order {order}{'' if exactly else ' or more'}, got {field}"
        )
    return field


def _cosets(order: int) -> Iterator[tuple[int, int]]:
    """The least member and the size of each cyclotomic coset but {0}, ascending."""
    for leader in range(1, order - 1, 2):
        members = {(leader << shift) % (order - 1) for shift in range(order.bit_length() - 1)}
        if leader == min(members):
            yield leader, len(members)


def _roots(field: GF, n: int, k: int, parity_bits: int) -> list[int]:
    """The exponents of the first roots whose checks leave the dimension k."""
    k, leaders, dimensions = arguments.integer("k", k, 1, n), [], [n - parity_bits]
    for leader, size in _cosets(field.order):
        if dimensions[-1] > k:
            leaders.append(leader)
            dimensions.append(dimensions[-1] - size)
    if dimensions[-1] != k:
        nearest = " and ".join(str(one) for one in dimensions[-2:] if one > 0)
        raise ValueError(f"no BCH code of length {n} has k = {k}; the nearest have {nearest}")
    return leaders


def _checks(field: GF, locators: np.ndarray, exponents: list[int]) -> np.ndarray:
    """The independent binary rows of Σ_j x_j·locator_j^e = 0."""
    blocks = [np.zeros((0, len(locators)), np.int8)]
    for exponent in exponents:
        rows = (field.power(locators, exponent) >> np.arange(field.degree)[:, None] & 1).astype(
            np.int8
        )
        blocks.append(row_reduce(rows)[0])
    return np.concatenate(blocks)
