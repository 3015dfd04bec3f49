"""A subtree of up to 32 symbols, decoded in registers.

The recursion unrolls when the kernel compiles. A node's two children are two turns of a loop, so
the code grows with the depth, not with the size. The bits of `unfrozen` tell a leaf's kind.
"""

from typing import NamedTuple

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from torchpolar.decoders.common.llr_gpu import check, flip_sign, penalty
from torchpolar.decoders.polar.tree.gpu.paths_gpu import (
    Paths,
    charged,
    enter,
    flipped,
    fork,
    origin,
)
from torchpolar.decoders.polar.tree.gpu.tables import TreeTables
from torchpolar.decoders.polar.tree.gpu.warp_gpu import (
    Node,
    halves,
    hard_word,
    lane,
    parity,
    position,
    take,
    total,
    weakest,
)
from torchpolar.decoders.polar.tree.gpu.words_gpu import dot


class Block(NamedTuple):
    number: tensor
    unfrozen: tensor
    list_size: tensor
    words: tensor  # of the blocks before it
    tables: TreeTables


@triton.jit
def _ones(size: constexpr) -> tensor:
    return tl.full((), 2**size - 1 if size < 32 else -1, tl.int32)


@triton.jit
def towards(llr: Node, word: tensor, level: constexpr, form: constexpr) -> Node:
    """The LLRs, negated at the ones of a word."""
    signed: tl.tuple = ()
    for part in tl.static_range(len(llr)):
        signed += (flip_sign(llr[part], word >> position(part, 2**level, form)),)
    return signed


@triton.jit
def check_step(a: Node, b: Node, form: constexpr) -> Node:
    child: tl.tuple = ()
    for part in tl.static_range(len(a)):
        child += (check(a[part], b[part], form.exact),)
    return child


@triton.jit
def variable_step(a: Node, b: Node, left: tensor, level: constexpr, form: constexpr) -> Node:
    signed = towards(a, left, level, form)
    child: tl.tuple = ()
    for part in tl.static_range(len(a)):
        child += (b[part] + signed[part],)
    return child


@triton.jit
def cost_of_zeros(llr: Node, level: constexpr, form: constexpr) -> tensor:
    return total([penalty(part, form.exact) for part in llr], level, form)


@triton.jit
def _repetition(
    llr: Node, paths: Paths, start: tensor, block: Block, level: constexpr, form: constexpr
) -> Paths:
    evidence, ones = total(llr, level, form), _ones(2**level) << start
    paths = flipped(paths, tl.where(evidence < 0, ones, 0))
    if form.is_list:
        margins = [tl.where(evidence < 0, -part, part) for part in llr]
        paths = charged(paths, cost_of_zeros(margins, level, form))
        paths, _, forked = fork(paths, tl.abs(evidence), block.list_size, form)
        paths = flipped(paths, tl.where(forked, ones, 0))
    return paths


@triton.jit
def _free_leaf(
    llr: Node,
    paths: Paths,
    start: tensor,
    even: tensor,
    block: Block,
    level: constexpr,
    form: constexpr,
) -> Paths:
    """A rate-1 node or, if `even`, a parity node.

    A list forks on one bit after another from the least reliable; in a parity node each flip also
    toggles the weakest bit. Later bits cost more, so the first idle fork is the last.
    """
    word = hard_word(llr, level, form)
    pivot, toggle = word & 0, (word & 0).to(tl.float32)
    if even:
        magnitude, place = weakest(llr, pivot, level, form)
        odd, pivot = parity(word) != 0, 1 << place
        word ^= tl.where(odd, pivot, 0)
        paths = charged(paths, tl.where(odd, magnitude, 0.0))
        toggle = tl.where(odd, -magnitude, magnitude)
    paths = flipped(paths, word << start)
    if form.is_list:
        forks = tl.minimum(block.list_size - 1, tl.where(even, 2**level - 1, 2**level))
        spent = pivot
        while forks > 0:
            magnitude, place = weakest(llr, spent, level, form)
            spent |= 1 << place
            extra = take(magnitude, origin(paths, level), form) + toggle
            paths, parent, forked = fork(paths, extra, block.list_size, form)
            flips = take(((1 << place) | pivot) << start, origin(paths, level), form)
            paths, toggle = flipped(paths, tl.where(forked, flips, 0)), take(toggle, parent, form)
            toggle = tl.where(forked, -toggle, toggle)
            forks = (forks - 1) * tl.max(forked.to(tl.int32))
    return paths


@triton.jit
def _coset(paths: Paths, start: tensor, size: constexpr, block: Block, form: constexpr) -> tensor:
    """The word that a leaf's dynamic symbols alone give, at the leaf's place in the block."""
    tables, coset = block.tables, paths.word & 0
    before = tables.dynamic_before + block.number * form.block + start
    earlier = block.words + (lane(form) & -form.paths) + origin(paths, form.levels)
    for symbol in range(tl.load(before), tl.load(before + size)):
        row = tables.dynamic_rows + symbol * tables.words
        terms = dot(earlier, row, block.number, form) ^ (paths.word & tl.load(row + block.number))
        coset ^= parity(terms) * tl.load(tables.dynamic_patterns + symbol)
    return coset & (_ones(size) << start)


@triton.jit
def decode_node(
    llr: Node, paths: Paths, start: tensor, block: Block, level: constexpr, form: constexpr
) -> Paths:
    """Decide the 2^level symbols from position `start` of the block."""
    size: constexpr = 2**level
    own = (block.unfrozen >> start) & _ones(size)
    is_repetition, is_parity = own == _ones(1) << (size - 1), own == _ones(size) - 1
    is_leaf = (own == 0) | is_repetition
    if not form.exact:
        is_leaf |= is_parity
    if not (form.exact and form.is_list):
        is_leaf |= own == _ones(size)
    if form.is_list:
        paths = enter(paths, level, form)
    if is_leaf:
        if form.dynamic:
            coset = _coset(paths, start, size, block, form)
            llr, paths = towards(llr, coset >> start, level, form), flipped(paths, coset)
        if own == 0:
            if form.is_list:
                paths = charged(paths, cost_of_zeros(llr, level, form))
        elif is_repetition:
            paths = _repetition(llr, paths, start, block, level, form)
        elif level > 0 and not (form.exact and form.is_list):
            paths = _free_leaf(llr, paths, start, is_parity, block, level, form)
    elif level > 0:
        a, b = halves(llr, level, form)
        child = check_step(a, b, form)
        for at in range(start, start + size, size // 2):
            if at != start:
                upper, lower = a, b
                if form.is_list:
                    upper = [take(part, origin(paths, level), form) for part in a]
                    lower = [take(part, origin(paths, level), form) for part in b]
                child = variable_step(upper, lower, paths.word >> start, level - 1, form)
            paths = decode_node(child, paths, at, block, level - 1, form)
        paths = flipped(paths, (paths.word >> size // 2) & (_ones(size // 2) << start))
    return paths
