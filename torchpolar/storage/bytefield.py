"""Matrices over GF(256), of which binary ones are a special case."""

import functools

import numpy as np

from torchpolar.algebra.field import GF

FIELD = GF(256, 0x11D, 2)


@functools.cache
def products() -> np.ndarray:
    """The uint8 table of multiplication."""
    elements = np.arange(FIELD.order)
    return FIELD.multiply(elements[:, None], elements).astype(np.uint8)


def eliminate(checks: np.ndarray, columns: list[int]) -> tuple[np.ndarray, list[int]]:
    """Equivalent rows, and those of `columns` that are independent of the ones before them.

    The i-th of these is 1 in row i and 0 in the other rows.
    """
    rows, pivots, times = checks.astype(np.uint8), list[int](), products()
    for column in columns:
        rank = len(pivots)
        if rank == len(rows):
            break
        if len(candidates := np.flatnonzero(rows[rank:, column])):
            rows[[rank, rank + candidates[0]]] = rows[[rank + candidates[0], rank]]
            pivot = times[(times[rows[rank, column]] == 1).argmax(), rows[rank]]
            rows ^= times[rows[:, column]][:, pivot]
            rows[rank] = pivot
            pivots.append(column)
    return rows, pivots
