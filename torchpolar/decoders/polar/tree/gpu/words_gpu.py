"""Decided bits in a program's scratch memory: a row for each block, and a column for each lane.

`words` points each thread at its lane's column. A function that writes ends with a barrier, since
other threads may read what it wrote.
"""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from torchpolar.decoders.polar.tree.gpu.warp_gpu import across, lane, position

_AT_ONCE = constexpr(4)  # loads that a thread has in flight


@triton.jit
def dot(words: tensor, row: tensor, count: tensor, form: constexpr) -> tensor:
    """A word whose parity is the product of a packed `row` with the first `count` words."""
    terms = lane(form) & 0
    for first in range(0, count, form.rows):
        at = position(0, form.rows, form) + first
        terms ^= tl.load(words + at * form.lanes, at < count, 0) & tl.load(row + at, at < count, 0)
    for step in tl.static_range(form.row_bits):
        terms ^= across(terms, step, form)
    return terms


@triton.jit
def combine(words: tensor, count: tensor, half: tensor, form: constexpr) -> None:
    """In each run of 2·`half` of the first `count` words, add the second half to the first."""
    for first in range(0, count // 2, form.rows):
        pair = position(0, form.rows, form) + first
        left, inside = words + (pair + (pair & -half)) * form.lanes, pair < count // 2
        tl.store(left, tl.load(left, inside) ^ tl.load(left + half * form.lanes, inside), inside)
    tl.debug_barrier()


@triton.jit
def reorder(words: tensor, count: tensor, shift: tensor, form: constexpr) -> None:
    """Give each lane the first `count` words of the lane that lies `shift` further on."""
    for first in range(0, count, form.rows * _AT_ONCE):
        moved: tl.tuple = ()
        for part in tl.static_range(_AT_ONCE):
            at = position(0, form.rows, form) + first + part * form.rows
            moved += (tl.load(words + at * form.lanes + shift, at < count),)
        tl.debug_barrier()
        for part in tl.static_range(_AT_ONCE):
            at = position(0, form.rows, form) + first + part * form.rows
            tl.store(words + at * form.lanes, moved[part], at < count)
    tl.debug_barrier()


@triton.jit
def transform(words: tensor, count: tensor, form: constexpr) -> None:
    """Multiply each lane's bits by F^⊗m."""
    for first in range(0, count, form.rows):
        at = position(0, form.rows, form) + first
        word = tl.load(words + at * form.lanes, at < count)
        word ^= (word >> 1) & 0x55555555
        word ^= (word >> 2) & 0x33333333
        word ^= (word >> 4) & 0x0F0F0F0F
        word ^= (word >> 8) & 0x00FF00FF
        word ^= (word >> 16) & 0x0000FFFF
        tl.store(words + at * form.lanes, word, at < count)
    tl.debug_barrier()
    half = tl.full((), 1, tl.int32)
    while half < count:
        combine(words, count, half, form)
        half *= 2
