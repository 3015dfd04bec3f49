"""Compiled counting of the bits in which rows differ."""

import numpy as np

from torchpolar.runtime.jit import compiled
from torchpolar.runtime.vector import BYTE_LANES, Array, Lanes, lane_bits, lane_count, load

_BYTES = Lanes(BYTE_LANES)


@compiled
def _count(first: Array, second: Array, counts: Array, lanes: Lanes) -> None:
    length, width = first.shape[1], lane_count(lanes)
    whole = length - length % width
    for row in range(len(first)):
        count = 0
        for at in range(0, whole, width):
            differs = lane_bits(load(first, row, at, lanes) != load(second, row, at, lanes))
            while differs:
                count, differs = count + 1, differs & (differs - 1)
        for at in range(whole, length):
            count += first[row, at] != second[row, at]
        counts[row] = count


def row_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of contiguous int8 rows, most of which are equal."""
    counts = np.empty(len(first), np.int64)
    _count(first, second, counts, _BYTES)
    return counts
