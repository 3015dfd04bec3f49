"""The recursive trellis of a group of phases (after Fujiwara et al., and Trifonov).

With C_i the span of the kernel's rows from i on, a group of the phases i to j − 1 needs the cost
of each coset of C_j in C_i. A section of the columns has a table with an entry for each coset of
C_j, shortened to the section, in C_i, punctured to it. That table is joined from those of its
two halves. Column c starts as entries 2c and 2c + 1 of one memory, and each join adds more.
"""

from typing import NamedTuple

import numpy as np

from torchpolar.codes.kernels.kernel import Kernel
from torchpolar.codes.kernels.orders import as_integers
from torchpolar.decoders.polar.large_kernel.groups import Group

RIGHT_SHIFT = 32  # a term is an index in the left table and, above it, one in the right


class Join(NamedTuple):
    """Entry e of the table at `target` is the best of the terms `firsts[e] ^ others`."""

    target: int
    left: int
    right: int
    firsts: np.ndarray
    others: np.ndarray


class _Table:
    """Numbers the cosets of the span of `subcode`, with a bit for each independent generator."""

    def __init__(self, start: int, subcode: list[int], generators: list[int]) -> None:
        self.start, self._basis = start, dict[int, tuple[int, int]]()
        self.subcode = [word for word in subcode if self._insert(word, 0)]
        self.leaders: list[int] = []
        for word in generators:
            if self._insert(word, 1 << len(self.leaders)):
                self.leaders.append(word)

    def reduced(self, word: int, index: int = 0) -> tuple[int, int]:
        """What is left of the word outside the span, and the number of its coset."""
        while word.bit_length() in self._basis:
            other, number = self._basis[word.bit_length()]
            word, index = word ^ other, index ^ number
        return word, index

    def _insert(self, word: int, index: int) -> bool:
        word, index = self.reduced(word, index)
        if word:
            self._basis[word.bit_length()] = word, index
        return word != 0


def joins(kernel: Kernel, group: Group) -> list[Join]:
    """In the last table, the bits of an index are the group's symbols, the first one highest."""
    assert group.columns is not None
    columns, rows = group.columns.tolist(), as_integers(kernel._rows)
    later, found = rows[group.first + group.width :], list[Join]()

    def section(own: list[int]) -> tuple[_Table, int]:
        if len(own) == 1:
            return _Table(2 * own[0], [], [1 << own[0]]), 1 << own[0]
        (left, low), (right, high) = section(own[: len(own) // 2]), section(own[len(own) // 2 :])
        start = found[-1].target + len(found[-1].firsts) if found else 2 * kernel.size
        punctured = [row & (low | high) for row in reversed(rows[group.first :])]
        table = _Table(start, _shortened(later, low | high), punctured)

        def terms(generators: list[int]) -> np.ndarray:
            span = np.zeros(1, np.int64)
            for word in generators:
                term = left.reduced(word & low)[1] | right.reduced(word & high)[1] << RIGHT_SHIFT
                span = np.concatenate([span, span ^ term])
            return span

        within = _Table(0, left.subcode + right.subcode, table.subcode).leaders
        found.append(Join(start, left.start, right.start, terms(table.leaders), terms(within)))
        return table, low | high

    section(columns)
    return found


def _shortened(rows: list[int], inside: int) -> list[int]:
    """A basis of the words of the rows' span that are 0 outside this mask."""
    pivots, kept = dict[int, int](), []
    for row in rows:
        while (row & ~inside).bit_length() in pivots:
            row ^= pivots[(row & ~inside).bit_length()]
        if row & ~inside:
            pivots[(row & ~inside).bit_length()] = row
        else:
            kept.append(row)
    return kept
