"""Stripes under a binary linear code, by XOR alone."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from torchpolar.algebra.matrices import as_matrix, from_text, row_reduce, to_text
from torchpolar.algebra.xor_program import XorBuilder, optimise
from torchpolar.analysis.distance import minimum_distance
from torchpolar.analysis.spectrum import weight_distribution
from torchpolar.codes.constraints import index_mask
from torchpolar.codes.linear import LinearCode
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.runtime import arguments
from torchpolar.runtime.files import Fields, check_fields
from torchpolar.storage.reads import fewest_reads
from torchpolar.storage.schedule import Sum, sums_of
from torchpolar.storage.stripes import MAX_BLOCKS, StripeCode, check_sizes


class XorStripes(StripeCode):
    """Each bit of a stripe's blocks is a word of a binary code. `design_stripes` makes good ones.

    Args:
        code: Any binary linear code of length up to 256.
        data_positions: An information set; by default the first.

    >>> code = XorStripes(LinearCode([[1, 0, 1], [0, 1, 1]]))
    >>> stripe = np.array([[1, 2], [4, 8], [0, 0]], np.uint8)
    >>> code.encode(stripe)
    >>> stripe[2].tolist()
    [5, 10]
    """

    _designed_distance: int | None = None

    def __init__(self, code: Any, data_positions: Iterable[int] | None = None) -> None:
        if isinstance(code, ReedSolomon) or not hasattr(type(code), "generator_matrix"):
            raise TypeError(
                f"code must be a binary linear code, got {type(code).__name__}; see LinearCode "
                "and ReedSolomonStripes"
            )
        n, k = check_sizes(code.n, code.k)
        generator = as_matrix("code.generator_matrix", code.generator_matrix)
        data = row_reduce(generator)[1] if data_positions is None else data_positions
        chosen = index_mask("data_positions", data, n)
        reduced, pivots = row_reduce(np.hstack([generator[:, chosen], generator[:, ~chosen]]))
        if chosen.sum() != k or pivots.tolist() != list(range(k)):
            raise ValueError(
                f"data_positions must be {k} positions with independent columns of the generator "
                f"matrix; got {chosen.sum()} of rank {(pivots < chosen.sum()).sum()}"
            )
        self._define(reduced[:, k:], np.flatnonzero(chosen))

    @functools.cached_property
    def code(self) -> LinearCode:
        """The systematic code of one bit from each block."""
        generator = np.zeros((self.k, self.n), np.int8)
        generator[:, self.data_positions] = np.eye(self.k, dtype=np.int8)
        generator[:, self.parity_positions] = self._parity
        return LinearCode(generator)

    @functools.cached_property
    def distance(self) -> int:
        """The minimum distance; for a designed code too large to list, the BCH bound."""
        if self._spectrum is None:
            return self._designed_distance or minimum_distance(self.code)
        return next(weight for weight, count in enumerate(self._spectrum) if weight and count)

    @functools.cached_property
    def _spectrum(self) -> list[int] | None:
        return weight_distribution(self.code)

    def _encoding(self) -> list[Sum]:
        return sums_of(optimise(self._parity), self.data_positions, self.parity_positions, self.n)

    def _product(self, matrix: np.ndarray, sources: list[int], targets: list[int]) -> list[Sum]:
        return sums_of(optimise(matrix, thorough=False), sources, targets, self.n)

    def _change(self, matrix: np.ndarray, old: list[int], parities: list[int]) -> list[Sum]:
        count = len(old)
        builder = XorBuilder(2 * count + len(parities))
        differences = [builder.xor(index, count + index) for index in range(count)]
        changes = builder.apply(optimise(matrix, thorough=False), differences)
        program = builder.finish([builder.xor(*pair) for pair in enumerate(changes, 2 * count)])
        sources = [*old, *range(self.n, self.n + count), *parities]
        return sums_of(program, sources, parities, self.n + count)

    def _fewest_reads(self, rules: np.ndarray, spare: np.ndarray) -> np.ndarray:
        return fewest_reads(rules, spare)

    def __reduce__(self) -> tuple[object, ...]:
        return *super().__reduce__(), {"_designed_distance": self._designed_distance}

    def to_dict(self) -> Fields:
        """The code as plain data. `parity` has a row for each data block."""
        positions = {"n": self.n, "data_positions": list(self.data_positions)}
        return {"type": "xor", **positions, "parity": to_text(self._parity)}

    @classmethod
    def from_dict(cls, fields: Fields) -> "XorStripes":
        """The inverse of `to_dict`."""
        check_fields("an XOR code", fields, {"type", "n", "data_positions", "parity"}, set())
        arguments.choice("type", fields["type"], ["xor"])
        n = arguments.integer("n", fields["n"], 2, MAX_BLOCKS)
        _, k = check_sizes(n, index_mask("data_positions", fields["data_positions"], n).sum())
        parity, code = from_text("parity", fields["parity"], n - k), cls.__new__(cls)
        if len(parity) != k or sorted(fields["data_positions"]) != fields["data_positions"]:
            raise ValueError("data_positions must ascend, and parity must have a row for each")
        code._define(parity, fields["data_positions"])
        return code

    def __repr__(self) -> str:
        return f"XorStripes(n={self.n}, k={self.k}, id={self._digest[:8]})"
