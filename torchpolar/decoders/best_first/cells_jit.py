"""The memory of a search: a cell for each visit to a node of the decoding tree.

A cell never changes once it is filled, and points to its parent's, so paths share all that they
have in common and a fork copies nothing. A cell is freed when no path and no child holds it.
"""

from typing import NamedTuple

from torchpolar.algebra.packed import WORD, word_of
from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import Array, Rows, advance, get_lane, set_lane

# A cell is an offset into `integers`. After these fields come the word of its left sibling, and
# for a leaf its own best word and the pending dynamic symbols.
_PARENT, _CLAIMS, _LLRS, _LEVEL, FIELDS = range(5)
NO_CELL = -1
_NEXT_INTEGER, _NEXT_FLOAT, _FREE_LISTS = range(3)  # the entries of `books`


class Cells(NamedTuple):
    floats: Rows
    integers: Rows
    books: Array
    pending_words: int


def cell_integers(size: int, pending_words: int) -> int:
    return FIELDS + 2 * -(-size // WORD) + pending_words


_cell_integers = inline(cell_integers)


@inline
def reset(cells: Cells) -> None:
    cells.books[_NEXT_INTEGER] = cells.books[_NEXT_FLOAT] = 0
    for level in range(_FREE_LISTS, len(cells.books)):
        cells.books[level] = NO_CELL


@inline
def parent_of(cells: Cells, cell: int) -> int:
    return get_lane(cells.integers, cell + _PARENT, 0)


@inline
def llrs_of(cells: Cells, cell: int) -> Rows:
    return advance(cells.floats, get_lane(cells.integers, cell + _LLRS, 0))


@inline
def string_of(cells: Cells, cell: int, size: int, number: int) -> Rows:
    """0 is the left sibling's word, 1 the leaf's own, and 2 the pending dynamic symbols."""
    return advance(cells.integers, cell + FIELDS + number * word_of(size + WORD - 1))


@inline
def new_cell(cells: Cells, parent: int, size: int) -> int:
    """A cell for `size` LLRs, which holds its parent and which nobody holds yet."""
    integers, books, level = cells.integers, cells.books, _FREE_LISTS
    if parent != NO_CELL:
        level = get_lane(integers, parent + _LEVEL, 0) + 1
        integers[parent + _CLAIMS] += 1
    cell = books[level]
    if cell == NO_CELL:
        cell = books[_NEXT_INTEGER]
        set_lane(integers, cell + _LLRS, 0, books[_NEXT_FLOAT])
        set_lane(integers, cell + _LEVEL, 0, level)
        books[_NEXT_INTEGER] += _cell_integers(size, cells.pending_words)
        books[_NEXT_FLOAT] += size
    else:
        books[level] = parent_of(cells, cell)
    set_lane(integers, cell + _PARENT, 0, parent)
    set_lane(integers, cell + _CLAIMS, 0, 0)
    return cell


@inline
def claim(cells: Cells, cell: int, change: int) -> None:
    """Change the claims on a cell. With none left it joins its level's free list."""
    while cell != NO_CELL:
        cells.integers[cell + _CLAIMS] += change
        if get_lane(cells.integers, cell + _CLAIMS, 0):
            return
        parent, level = parent_of(cells, cell), get_lane(cells.integers, cell + _LEVEL, 0)
        set_lane(cells.integers, cell + _PARENT, 0, cells.books[level])
        cells.books[level], cell = cell, parent
