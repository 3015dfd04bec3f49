"""Linear algebra over GF(2) on int8 NumPy matrices, for building codes."""

from typing import Any

import numpy as np
from torch import Tensor

from torchpolar.runtime import arguments

MAX_SIDE = 2**13


def as_matrix(name: str, value: Any) -> np.ndarray:
    """A user's matrix of 0 and 1, dense or sparse, as a new int8 array."""
    if hasattr(value, "shape"):
        _check_shape(name, tuple(value.shape))
    if isinstance(value, Tensor):
        value = value.to_dense().float().numpy(force=True)
    try:
        matrix = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    _check_shape(name, matrix.shape)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold 0 and 1, got dtype {matrix.dtype}")
    if len(others := matrix[(matrix != 0) & (matrix != 1)]):
        raise ValueError(f"{name} must hold 0 and 1, got the value {others[0]}")
    return matrix.astype(np.int8, order="C")


def _check_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[1] == 0 or max(shape) > MAX_SIDE:
        raise ValueError(
            f"{name} must be a matrix with 1 to {MAX_SIDE} columns and up to {MAX_SIDE} rows, "
            f"got shape {list(shape)}"
        )


def row_reduce(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The reduced row echelon form without its zero rows, and each row's pivot column."""
    rows, pivots = np.packbits(matrix.astype(bool), axis=1), list[int]()
    for column in range(matrix.shape[1]):
        rank = len(pivots)
        if rank == len(rows):
            break
        ones = np.flatnonzero(rows[:, column >> 3] & (128 >> (column & 7)))
        if len(ones) and ones[-1] >= rank:
            chosen = ones[np.searchsorted(ones, rank)]
            rows[ones[ones != chosen]] ^= rows[chosen]
            rows[[rank, chosen]] = rows[[chosen, rank]]
            pivots.append(column)
    reduced = np.unpackbits(rows[: len(pivots)], axis=1, count=matrix.shape[1])
    return reduced.view(np.int8), np.array(pivots, np.int64)


def inverse(name: str, matrix: np.ndarray) -> np.ndarray:
    size = len(matrix)
    reduced, pivots = row_reduce(np.hstack([matrix, np.eye(size, dtype=np.int8)]))
    if (rank := int((pivots < size).sum())) < size:
        raise ValueError(f"{name} must be invertible, got rank {rank} of {size}")
    return reduced[:, size:].copy()


def null_space(matrix: np.ndarray) -> np.ndarray:
    """A basis of the words orthogonal to every row, with the identity as far left as it can be.

    >>> null_space(np.array([[1, 1, 1]])).tolist()
    [[1, 0, 1], [0, 1, 1]]
    """
    length = matrix.shape[1]
    reduced, mirrored = row_reduce(matrix[:, ::-1])
    pivots = length - 1 - mirrored
    free = np.setdiff1d(np.arange(length), pivots)
    basis = np.zeros((len(free), length), np.int8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced[:, length - 1 - free].T
    return basis


def to_text(matrix: np.ndarray) -> list[str]:
    """Each row in hexadecimal, the first column highest, padded with zeros to whole bytes."""
    return [row.tobytes().hex() for row in np.packbits(matrix.astype(bool), axis=1)]


def from_text(name: str, rows: object, columns: object) -> np.ndarray:
    """The inverse of `to_text`."""
    columns = arguments.integer(f"the width of {name}", columns, 1, MAX_SIDE)
    size = -(-columns // 8)
    malformed = ValueError(
        f"{name} must list up to {MAX_SIDE} rows of {2 * size} hexadecimal digits"
    )
    if not isinstance(rows, list) or len(rows) > MAX_SIDE:
        raise malformed
    try:
        octets = [bytes.fromhex(row) for row in rows]
    except (TypeError, ValueError):
        raise malformed from None
    if any(len(row) != size for row in octets):
        raise malformed
    packed = np.frombuffer(b"".join(octets), np.uint8).reshape(len(rows), size)
    return np.unpackbits(packed, axis=1, count=columns).view(np.int8)
