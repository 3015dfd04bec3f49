"""The kernel type."""

import functools
import hashlib
import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra.matrices import as_matrix, inverse
from torchpolar.algebra.weights import from_dual, nested_distributions
from torchpolar.codes.kernels.tables import shipped
from torchpolar.runtime.typing import Matrix, Row, Sparse

MAX_SIZE = 64


class Kernel:
    """An invertible binary matrix that polarises, of size 2 to 64; an immutable, hashable value.

    >>> kernel = Kernel([[1, 1, 1], [1, 0, 1], [0, 1, 1]])
    >>> kernel.partial_distances, round(kernel.exponent, 4)
    ((1, 2, 2), 0.4206)
    """

    _rows: np.ndarray
    _inverse: np.ndarray
    _digest: str

    def __init__(self, matrix: Matrix) -> None:
        rows = as_matrix("a kernel", matrix)
        if len(rows) != rows.shape[1] or not 2 <= len(rows) <= MAX_SIZE:
            raise ValueError(
                f"a kernel must be square, of size 2 to {MAX_SIZE}; got {list(rows.shape)}"
            )
        try:
            inverted = inverse("it", rows)
        except ValueError as error:
            raise ValueError(f"this kernel is singular: {error}") from None
        if _is_upper_triangular_in_some_order(rows):
            raise ValueError(
                "this kernel does not polarise: some order of its columns makes it upper triangular"
            )
        digest = hashlib.sha256(rows.tobytes()).hexdigest()[:16]
        vars(self).update(_rows=rows, _inverse=inverted, _digest=digest)

    @property
    def size(self) -> int:
        """l, the number of rows."""
        return len(self._rows)

    @property
    def matrix(self) -> Tensor:
        """The int8 matrix K, `[l, l]`, with x = u·K."""
        return torch.from_numpy(self._rows.copy())

    @property
    def partial_distances(self) -> tuple[int, ...]:
        """Each row's distance from the span of the later rows.

        It lists up to 2^(l/2 + 1) words, which at size 64 takes some seconds.
        """
        return tuple(next(w for w, count in enumerate(row) if count) for row in coset_weights(self))

    @property
    def exponent(self) -> float:
        """The rate of polarization: the mean of log_l of the partial distances."""
        return sum(math.log(one, self.size) for one in self.partial_distances) / self.size

    def __reduce__(self) -> tuple[object, ...]:
        return Kernel, (self._rows.tolist(),)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Kernel is immutable; build a new one to change {name}")

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, Kernel) else NotImplemented

    def __hash__(self) -> int:
        return int(self._digest[:15], 16)

    def __repr__(self) -> str:
        return f"Kernel(size={self.size}, id={self._digest[:8]})"


@functools.lru_cache(maxsize=64)
def coset_weights(kernel: Kernel) -> list[list[int]]:
    """For each row, the number of words of each weight in that row plus the span of later rows."""
    return shipped("coset_weights", kernel._digest) or count_coset_weights(kernel)


def count_coset_weights(kernel: Kernel) -> list[list[int]]:
    """The rows from i on span a code whose checks are the first i columns of the inverse."""
    half = kernel.size // 2
    large = [from_dual(dual) for dual in nested_distributions(kernel._inverse.T[:half])]
    codes = large + nested_distributions(kernel._rows[:half:-1])[::-1]
    pairs = itertools.pairwise(codes)
    return [[a - b for a, b in zip(code, subcode, strict=True)] for code, subcode in pairs]


def _is_upper_triangular_in_some_order(rows: np.ndarray) -> bool:
    """Whether each row, from the last, uses just one column more than the later ones."""
    used = np.logical_or.accumulate(rows[::-1] != 0).sum(1)
    return bool((used == np.arange(1, len(rows) + 1)).all())


KernelLike: TypeAlias = Kernel | str | Matrix
Kernels: TypeAlias = Kernel | str | Tensor | np.ndarray | Sparse | Sequence[KernelLike | Row]
"""One kernel for all layers, or a list with one for each."""

ARIKAN = Kernel([[1, 0], [1, 1]])
