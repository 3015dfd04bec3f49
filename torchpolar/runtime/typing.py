"""Names for the types of users' arguments. Numba's are in `vector`, and files' in `files`."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias, TypeVar

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor

ArrayT = TypeVar("ArrayT", Tensor, np.ndarray)
"""A tensor in gives a tensor out, and NumPy gives NumPy."""


class Sparse(Protocol):
    """One of SciPy's sparse matrices."""

    def toarray(self) -> np.ndarray: ...


Numbers: TypeAlias = npt.ArrayLike | Tensor
# A training config builds codes through jsonargparse, which cannot read NumPy's ArrayLike.
Row: TypeAlias = Sequence[bool | int | float] | Tensor | np.ndarray
Matrix: TypeAlias = Sequence[Row] | Tensor | np.ndarray | Sparse
Indices: TypeAlias = Iterable[int] | Tensor | np.ndarray
Device: TypeAlias = str | torch.device
