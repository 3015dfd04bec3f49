"""Binary BCH codes."""

import dataclasses
import hashlib
from collections.abc import Iterator

import numpy as np

from torchpolar.algebra.field import GF
from torchpolar.algebra.matrices import MAX_SIDE, null_space, row_reduce
from torchpolar.codes.linear import LinearCode
from torchpolar.runtime import arguments
from torchpolar.runtime.files import Fields, check_fields


class BCHCode(LinearCode):
    """What `bch` builds: a `LinearCode` that knows its `field` and its `designed_distance`."""

    field: GF
    designed_distance: int

    def __init__(self, n: int, k: int, field: GF | None = None) -> None:
        n = arguments.integer("n", n, 3, MAX_SIDE - 1)
        field = GF(1 << n.bit_length()) if field is None else field
        if not isinstance(field, GF) or not n < field.order <= MAX_SIDE:
            raise ValueError(f"field must be a GF of order {n + 1} to {MAX_SIDE}, got {field}")
        leaders, distance = first_roots(field, n, k, parity_bits=0)
        locators = field.exp(np.arange(n - 1, -1, -1))
        checks = root_checks(field, locators, leaders)
        self._define(null_space(checks), checks)
        digest = hashlib.sha256(f"{self._digest} {field}".encode()).hexdigest()
        vars(self).update(
            field=field, designed_distance=distance, _locators=locators, _digest=digest
        )

    def to_dict(self) -> Fields:
        return {"type": "bch", "n": self.n, "k": self.k, "field": dataclasses.asdict(self.field)}

    @classmethod
    def from_dict(cls, fields: Fields) -> "BCHCode":
        check_fields("a BCH code", fields, {"type", "n", "k", "field"}, set())
        arguments.choice("type", fields["type"], ["bch"])
        return cls(fields["n"], fields["k"], GF.from_dict(fields["field"]))

    def __repr__(self) -> str:
        return f"bch({self.n}, {self.k}, field={self.field})"


def cyclotomic_cosets(order: int) -> Iterator[tuple[int, int]]:
    """The least member and the size of each coset but {0}, ascending."""
    for leader in range(1, order - 1, 2):
        members = {(leader << shift) % (order - 1) for shift in range(order.bit_length() - 1)}
        if leader == min(members):
            yield leader, len(members)


def first_roots(field: GF, n: int, k: int, parity_bits: int) -> tuple[list[int], int]:
    """The exponents of the roots whose checks leave the dimension k, and of the first non-root."""
    k, leaders, dimensions = arguments.integer("k", k, 1, n), [], [n - parity_bits]
    for leader, size in cyclotomic_cosets(field.order):
        if dimensions[-1] <= k:
            break
        leaders.append(leader)
        dimensions.append(dimensions[-1] - size)
    else:
        leader = field.order - 1
    if dimensions[-1] != k:
        nearest = " and ".join(str(one) for one in dimensions[-2:] if one > 0)
        raise ValueError(f"no BCH code of length {n} has k = {k}; the nearest have {nearest}")
    return leaders, leader


def root_checks(field: GF, locators: np.ndarray, exponents: list[int]) -> np.ndarray:
    """The independent binary rows of Σ_j x_j·locator_j^e = 0, for each exponent e."""
    blocks = [np.zeros((0, len(locators)), np.int8)]
    for exponent in exponents:
        rows = field.power(locators, exponent) >> np.arange(field.degree)[:, None] & 1
        blocks.append(row_reduce(rows)[0])
    return np.concatenate(blocks)
