"""Stripes under a Reed–Solomon code."""

import numpy as np

from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.runtime.files import Fields
from torchpolar.storage.bytefield import FIELD, eliminate
from torchpolar.storage.schedule import Sum
from torchpolar.storage.stripes import StripeCode, check_sizes


class ReedSolomonStripes(StripeCode):
    """Each byte of a stripe's blocks is a word of `ReedSolomon(n, k, field=GF(256))`.

    Any k blocks determine the others. The data comes first, and n is at most 255.

    Attributes:
        code: That code.

    >>> ReedSolomonStripes(6, 4).blocks_to_read([1])
    (0, 2, 3, 4)
    """

    code: ReedSolomon

    def __init__(self, n: int, k: int) -> None:
        n, k = check_sizes(n, k, FIELD.order - 1)
        vars(self).update(code=ReedSolomon(n, k, field=FIELD))
        checks, _ = eliminate(self.code.parity_check_matrix.numpy(), list(range(k, n)))
        self._define(checks[:, :k].T, range(k))

    @property
    def distance(self) -> int:
        """n − k + 1."""
        return self.n - self.k + 1

    def _product(self, matrix: np.ndarray, sources: list[int], targets: list[int]) -> list[Sum]:
        if len(targets) == 1:
            return _columns(matrix, sources, targets)
        # Blocks a power of two apart share a few cache sets, so each tile is copied once.
        copies = [(self.n + number, {source: 1}) for number, source in enumerate(sources)]
        return copies + _columns(matrix, [slot for slot, _ in copies], targets)

    def _change(self, matrix: np.ndarray, old: list[int], parities: list[int]) -> list[Sum]:
        differences = [
            (fresh + len(old), {position: 1, fresh: 1})
            for fresh, position in enumerate(old, self.n)
        ]
        changes = _columns(matrix, [slot for slot, _ in differences], parities)
        return differences + [(parity, {parity: 1} | terms) for parity, terms in changes]

    def to_dict(self) -> Fields:
        """The code as plain data: that of its `ReedSolomon`."""
        return self.code.to_dict()

    @classmethod
    def from_dict(cls, fields: Fields) -> "ReedSolomonStripes":
        """The inverse of `to_dict`."""
        described = ReedSolomon.from_dict(fields)
        if (stripes := cls(described.n, described.k)).code != described:
            raise ValueError(f"the code of stripes must be {stripes.code}, got {described}")
        return stripes

    def __repr__(self) -> str:
        return f"ReedSolomonStripes({self.n}, {self.k})"


def _columns(matrix: np.ndarray, sources: list[int], targets: list[int]) -> list[Sum]:
    return [
        (target, dict(zip(sources, factors, strict=True)))
        for target, factors in zip(targets, matrix.T.tolist(), strict=True)
    ]
