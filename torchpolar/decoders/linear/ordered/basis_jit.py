"""Finding a frame's most reliable basis, and the cost of each change to it."""

import numpy as np

from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.decoders.linear.ordered.workspace import Workspace
from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import Array


@inline
def _bit(word: int, position: int) -> int:
    return (word >> (position & 63)) & 1


@inline
def rank_positions(llr: Array, space: Workspace) -> None:
    """Sort the positions by falling |LLR|. Counting those ahead of each needs no branches."""
    magnitudes = space.magnitudes
    for position in range(len(llr)):
        magnitudes[position] = abs(llr[position]) if abs(llr[position]) < CERTAIN else CERTAIN
    for position in range(len(llr)):
        own, ahead = magnitudes[position], np.int32(0)
        for other in range(len(llr)):
            beats = (magnitudes[other] > own) | ((magnitudes[other] == own) & (other < position))
            ahead = np.int32(ahead + beats)
        space.ranked[ahead] = position


@inline
def reduce_rows(rows: Array, llr: Array, space: Workspace) -> int:
    """Gaussian elimination in the order of reliability. Returns the size of the basis."""
    matrix, masks, k = space.matrix, space.masks, len(rows)
    words, rank, checks = len(matrix) - 1, 0, 0
    for row in range(k):
        matrix[words, row] = row == 0
        for word in range(words):
            matrix[word, row] = rows[row, word]
    for place in range(len(llr)):
        position, pivot = space.ranked[place], rank
        while pivot < k and not _bit(matrix[position >> 6, pivot], position):
            pivot += 1
        if pivot == k:
            space.others[checks], checks = position, checks + 1
            continue
        for word in range(words + 1):
            matrix[word, rank], matrix[word, pivot] = matrix[word, pivot], matrix[word, rank]
        for row in range(k):
            masks[row] = -_bit(matrix[position >> 6, row], position)
        masks[rank] = 0
        for word in range(words + 1):
            added = matrix[word, rank]
            for row in range(k):
                matrix[word, row] ^= masks[row] & added
        space.basis[rank], rank = position, rank + 1
    space.rank[0] = rank
    return rank


@inline
def extract_parities(llr: Array, k: int, words: int, band: int, space: Workspace) -> None:
    """The first candidate, where it differs from the hard decisions, and what each flip changes."""
    matrix, gathered, first_word = space.matrix, space.masks, space.first_word
    for word in range(len(matrix)):
        bits = 0
        for row in range(k):
            bits ^= matrix[word, row] & -np.int64(llr[space.basis[row]] < 0)
        first_word[word] = bits
    for word in range(words):
        differences = 0
        for row in range(k):
            gathered[row] = 0
        for place in range(min(64, len(llr) - k - 64 * word)):
            position = space.others[64 * word + place]
            differences |= (
                _bit(first_word[position >> 6], position) ^ (llr[position] < 0)
            ) << place
            for row in range(k):
                gathered[row] |= _bit(matrix[position >> 6, row], position) << place
        space.boxed[0, word] = differences
        for row in range(k):
            space.parities[k - 1 - row, word] = gathered[row]
    space.boxed[0, words] = first_word[len(matrix) - 1]
    for row in range(k):
        space.parities[k - 1 - row, words] = matrix[len(matrix) - 1, row]
        space.row_costs[k - 1 - row] = space.magnitudes[space.basis[row]]
    for place in range(band):
        flip = k + band - 1 - place
        for word in range(words + 1):
            space.parities[flip, word] = (word == 0) << place
        space.row_costs[flip] = space.magnitudes[space.others[place]]


@inline
def tabulate_costs(checks: int, space: Workspace) -> None:
    for place in range(checks):
        table, size = space.tables[place >> 6, (place >> 3) & 7], 1 << (place & 7)
        cost = space.magnitudes[space.others[place]]
        for value in range(size):
            table[np.uint64(size + value)] = table[value] + cost
