"""The walk over a code's decoding tree, as data that both back ends run.

A node covers `size` consecutive symbols of u from `start`, and has as many LLRs. An inner node
takes three steps around its children; a leaf is decided at once.
"""

import numpy as np

# Steps of an inner node, with a and b the halves of its LLRs:
CHECK = 0  # the left child's LLRs, f(a, b)
VARIABLE = 1  # the right child's LLRs, g(a, b) = b + (1 − 2·left)·a
COMBINE = 2  # the node's word, (left + right, right)
# Leaves, by which of their symbols are frozen:
RATE_0 = 3  # all
REPETITION = 4  # all but the last; also a lone information symbol
PARITY = 5  # the first
RATE_1 = 6  # none
BLOCK = 7  # any others, in a node of the size that the decoder asked for

_MAX_UNROLLED = 2**15


class Schedule:
    """The steps in order, as int32 rows (operation, size, start) of `.table`.

    Args:
        unfrozen: The mask of the information set.
        leaves: Which of REPETITION, PARITY and RATE_1 may be leaves. A lone information symbol
            is a REPETITION leaf unless only RATE_1 is allowed.
        frozen_llrs: Whether rate-0 leaves get their LLRs; a path metric needs them.
        block_size: The size of BLOCK leaves, if any.

    >>> mask = np.array([0, 0, 0, 1, 0, 1, 1, 1], dtype=bool)
    >>> Schedule(mask, (REPETITION, PARITY), frozen_llrs=True).steps()
    [[0, 8, 0], [4, 4, 0], [1, 8, 0], [5, 4, 4], [2, 8, 0]]
    """

    def __init__(
        self,
        unfrozen: np.ndarray,
        leaves: tuple[int, ...],
        *,
        frozen_llrs: bool,
        block_size: int = 0,
    ) -> None:
        self.table = _build(unfrozen, leaves, frozen_llrs, block_size)
        halved = self.table[self.table[:, 0] <= VARIABLE, 1]
        self.updates = int(halved.sum(dtype=np.int64)) // 2  # evaluations of f and g in a pass
        # torch.compile takes an array for data, but a list for constants that it can unroll.
        self._steps = self.table.tolist() if len(self.table) <= _MAX_UNROLLED else None

    def steps(self) -> list[list[int]]:
        """The table as Python integers."""
        return self._steps or self.table.tolist()


def _build(
    unfrozen: np.ndarray, leaves: tuple[int, ...], frozen_llrs: bool, block_size: int
) -> np.ndarray:
    before = np.concatenate([[0], np.cumsum(unfrozen)])
    steps: list[np.ndarray] = []
    moments: list[np.ndarray] = []

    def emit(operation: int, starts: np.ndarray, at: int, rank: int) -> None:
        """Steps run by the symbol they are `at`, counted from their start, then by `rank`."""
        steps.append(np.stack(np.broadcast_arrays(operation, size, starts), axis=1))
        moments.append((starts + at) * 256 + rank)

    size, starts = len(unfrozen), np.zeros(1, np.int64)
    while len(starts):
        level, half = size.bit_length(), size // 2
        count = before[starts + size] - before[starts]
        inner = np.ones(len(starts), bool)
        repeats = REPETITION in leaves or (size == 1 and RATE_1 not in leaves)
        for leaf, matches in {
            RATE_0: count == 0,
            REPETITION: (count == 1) & unfrozen[starts + size - 1] & repeats,
            PARITY: (count == size - 1) & ~unfrozen[starts] & (PARITY in leaves),
            RATE_1: (count == size) & (RATE_1 in leaves),
            BLOCK: np.full(len(starts), size == block_size),
        }.items():
            emit(leaf, starts[inner & matches], at=0, rank=255)
            inner &= ~matches
        starts = starts[inner]
        left_needed = (before[starts + half] > before[starts]) | frozen_llrs
        emit(COMBINE, starts, at=size, rank=level)
        emit(VARIABLE, starts, at=half, rank=64)
        emit(CHECK, starts[left_needed], at=0, rank=128 - level)
        size, starts = half, np.concatenate([starts, starts + half])
    return np.concatenate(steps)[np.argsort(np.concatenate(moments))].astype(np.int32)
