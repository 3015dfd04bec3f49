"""Any invertible kernel in unit lower-triangular form (Miloslavskaya, Lemma 1)."""

from typing import NamedTuple

import numpy as np


class Triangular(NamedTuple):
    """matrix = (additions·kernel)[rows][:, columns] over GF(2)."""

    matrix: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    additions: np.ndarray


def triangular(kernel: np.ndarray) -> Triangular:
    """From the end: a row with a column of its own, or else the last row, added to the others."""
    size = len(kernel)
    matrix, additions = kernel.copy(), np.eye(size, dtype=np.int8)
    left, rows, columns = list(range(size)), list[int](), list[int]()
    while left:
        users = matrix[left].sum(0)
        alone = [row for row in left if matrix[row, users == 1].any()]
        left.remove(row := (alone or left)[-1])
        column = max(np.flatnonzero(matrix[row]).tolist(), key=lambda one: (-users[one], one))
        others = [other for other in left if matrix[other, column]]
        matrix[others] ^= matrix[row]
        additions[others] ^= additions[row]
        rows.insert(0, row)
        columns.insert(0, column)
    return Triangular(matrix[rows][:, columns], np.array(rows), np.array(columns), additions)


def keeps_code(forms: list[Triangular], unfrozen: np.ndarray) -> bool:
    """Whether every row that was added to an information row is one too.

    `unfrozen` has an axis for each layer.
    """
    for axis, form in enumerate(forms):
        blocks, (targets, sources) = np.moveaxis(unfrozen, axis, 0), np.nonzero(form.additions)
        if (blocks[targets] > blocks[sources]).any():
            return False
    return True
