"""A priority queue with both ends in reach: a min-max heap (Atkinson et al., 1986).

Even levels hold the least score below them, and odd levels the greatest.
"""

from typing import NamedTuple

import numpy as np

from torchpolar.runtime.jit import inline
from torchpolar.runtime.threads import stop_flag
from torchpolar.runtime.vector import Array

COUNTERS = ("additions", "comparisons", "iterations")
ADDITIONS, COMPARISONS, ITERATIONS = range(3)


class Queue(NamedTuple):
    scores: Array
    items: Array  # two integers for each score
    size: Array  # one integer
    work: Array
    stop: Array  # see `stop_flag`


def new_queue(capacity: int, work: np.ndarray) -> Queue:
    items, size = np.empty((capacity, 2), np.int64), np.zeros(1, np.int64)
    return Queue(np.empty(capacity), items, size, work, stop_flag())


@inline
def _comes_before(queue: Queue, first: int, second: int, ascending: bool) -> bool:
    queue.work[COMPARISONS] += 1
    a, b = queue.scores[np.uint64(first)], queue.scores[np.uint64(second)]
    return a < b if ascending else a > b


@inline
def _swap(queue: Queue, first: int, second: int) -> None:
    scores, items, a, b = queue.scores, queue.items, np.uint64(first), np.uint64(second)
    scores[a], scores[b] = scores[b], scores[a]
    items[a, 0], items[b, 0] = items[b, 0], items[a, 0]
    items[a, 1], items[b, 1] = items[b, 1], items[a, 1]


@inline
def push(queue: Queue, score: float, first: int, second: int) -> None:
    """Add an entry; there must be room."""
    at = queue.size[0]
    queue.scores[at], queue.items[at, 0], queue.items[at, 1] = score, first, second
    queue.size[0] += 1
    ascending = (at + 1) & 0x55555555 > (at + 1) & 0xAAAAAAAA  # its top bit tells the level
    if at and _comes_before(queue, (at - 1) >> 1, at, ascending):
        _swap(queue, at, (at - 1) >> 1)
        at, ascending = (at - 1) >> 1, not ascending
    while at > 2 and _comes_before(queue, at, (at - 3) >> 2, ascending):
        _swap(queue, at, (at - 3) >> 2)
        at = (at - 3) >> 2


@inline
def worst(queue: Queue) -> int:
    """Where the greatest score is. The least is at 0."""
    if queue.size[0] < 3:
        return queue.size[0] - 1
    return 2 if _comes_before(queue, 1, 2, True) else 1


@inline
def remove(queue: Queue, at: int) -> None:
    """Take out the entry at 0 or at `worst`."""
    queue.size[0] -= 1
    size, ascending = queue.size[0], at == 0
    _swap(queue, at, size)
    while 2 * at + 1 < size:
        # A child with children of its own is no candidate, since it is their other extreme.
        best = 4 * at + 3 if 4 * at + 3 < size else 2 * at + 1
        for other in range(4 * at + 4, min(4 * at + 7, size)):
            best = other if _comes_before(queue, other, best, ascending) else best
        if 2 * at + 2 < size <= 4 * at + 5 and _comes_before(queue, 2 * at + 2, best, ascending):
            best = 2 * at + 2
        if not _comes_before(queue, best, at, ascending):
            return
        _swap(queue, at, best)
        if best <= 2 * at + 2:
            return
        if _comes_before(queue, (best - 1) >> 1, best, ascending):
            _swap(queue, best, (best - 1) >> 1)
        at = best
