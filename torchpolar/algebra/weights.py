"""Weight distributions of codes of up to 64 bits, by listing the code or its dual."""

import numpy as np

from torchpolar.algebra.words import to_words
from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.vector import Array

_TABLE_ROWS = 10  # rows whose span is kept in memory


@inline
def ones_in(word: int) -> int:
    """The weight of an int64, in a form that LLVM turns into one instruction."""
    x = np.uint64(word)
    x -= x >> np.uint64(1) & np.uint64(0x5555555555555555)
    x = (x & np.uint64(0x3333333333333333)) + (x >> np.uint64(2) & np.uint64(0x3333333333333333))
    x = (x + (x >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64(x * np.uint64(0x0101010101010101) >> np.uint64(56))  # type: ignore[return-value]


@compiled
def count_coset(word: int, span: Array, rows: Array, counts: Array) -> None:
    """Count the weights in word + span + any sum of rows. Four tallies keep the CPU busy."""
    for number in range(1 << len(rows)):
        if number:  # a Gray code
            word ^= rows[ones_in((number & -number) - 1)]
        for index in range(len(span)):
            counts[index & 3, np.uint64(ones_in(word ^ span[index]))] += 1


def coset_distribution(leader: np.ndarray, rows: np.ndarray) -> list[int]:
    """The number of words of each weight in `leader` plus the span of independent `rows`."""
    packed = to_words(np.vstack([leader, rows]))[:, 0].view(np.int64)
    span, counts = np.zeros(1, np.int64), np.zeros((4, len(leader) + 1), np.int64)
    for row in packed[1 : 1 + _TABLE_ROWS]:
        span = np.concatenate([span, span ^ row])
    count_coset(packed[0], span, packed[1 + _TABLE_ROWS :], counts)
    return counts.sum(0).tolist()


def nested_distributions(rows: np.ndarray) -> list[list[int]]:
    """The distribution of the span of the first 0, 1, 2, … of these independent rows."""
    found = [[1] + [0] * rows.shape[1]]
    for count, row in enumerate(rows):
        more = coset_distribution(row, rows[:count])
        found.append([old + new for old, new in zip(found[-1], more, strict=True)])
    return found


def from_dual(dual: list[int]) -> list[int]:
    """A code's distribution from its dual's, by the recurrence of the Krawtchouk polynomials."""
    n = len(dual) - 1
    totals = [0] * (n + 1)
    for weight, count in enumerate(dual):
        before, value = 0, count
        for j in range(n + 1 if count else 0):
            totals[j] += value
            before, value = value, ((n - 2 * weight) * value - (n - j + 1) * before) // (j + 1)
    return [total // sum(dual) for total in totals]
