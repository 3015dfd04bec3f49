"""Steps of the decoding tree that the SC and list kernels share.

A lane is a frame or a path. The LLRs of the current node of each size are rows `size` to
`2·size` of `llr`. Decided words are packed in `bits` at their node's own positions, so when the
walk ends `bits` is the codeword.
"""

from typing import NamedTuple

import numpy as np

from torchpolar.algebra.packed import (
    WORD,
    bit_of,
    clear,
    dot,
    low_bits,
    move_runs,
    transform,
    word_of,
)
from torchpolar.decoders.common.llr_jit import check, flip_sign, saturate, shrink
from torchpolar.decoders.common.odds_jit import add, check_odds
from torchpolar.decoders.polar.tree.cosets_jit import Dynamic, feed, open_coset
from torchpolar.decoders.polar.tree.schedule import CHECK, COMBINE, COSET, VARIABLE
from torchpolar.runtime.jit import Switch, inline
from torchpolar.runtime.vector import (
    Array,
    Rows,
    Vector,
    advance,
    as_float,
    as_int,
    lane_bits,
    lane_count,
    lane_index,
    minimum,
    repeat,
    select,
    splat,
    take,
    to_float,
    to_int,
    widen,
)

INFINITY = float("inf")


class Arithmetic(NamedTuple):
    """Min-sum with a float32 scale and offset at each depth, whose sums saturate at `limit`.

    With `levels` `[depths, m]`, a result of f or g instead becomes that of the last of its
    `thresholds` `[depths, 2, m]` that it reaches.
    """

    scales: Array
    offsets: Array
    limit: float
    thresholds: Array = np.zeros((0, 2, 0), np.float32)
    levels: Array = np.zeros((0, 0), np.float32)


@inline
def check_row(node: Rows, row: int, half: int, exact: Switch, odds: Switch) -> Vector:
    """With `odds`, which implies `exact`, the rows hold those in place of LLRs."""
    if odds is not None:
        return check_odds(node[row], node[half + row])
    return check(node[row], node[half + row], exact)


@inline
def check_step(child: Rows, node: Rows, half: int, exact: Switch, odds: Switch) -> None:
    """The left child's LLRs. Narrow rows are taken several positions at a time."""
    span = lane_count(widen(node)) // lane_count(node)
    if half >= span:
        for row in range(half // span):
            widen(child)[row] = check_row(widen(node), row, half // span, exact, odds)
    else:
        for row in range(half):
            child[row] = check_row(node, row, half, exact, odds)


@inline
def _variable_rows(
    child: Rows, node: Rows, half: int, bits: Rows, start: int, order: Vector | None, odds: Switch
) -> None:
    span = lane_count(child) // lane_count(bits)
    position = to_int(to_float(lane_index(child)) / lane_count(bits))
    if order is not None:
        sources = repeat(order, child) + position * lane_count(bits)
    count, per_word = half // span, min(half, WORD) // span
    for word in range(word_of(half + WORD - 1)):
        left = repeat(bits[word_of(start) + word], child) >> (position + bit_of(start))
        for row in range(word * per_word, (word + 1) * per_word):
            if order is None:
                a, b = node[row], node[count + row]
            else:
                a, b = take(node, row, sources), take(node, count + row, sources)
            child[row] = add(flip_sign(a, left << 31), b, odds)
            left >>= span


@inline
def variable_step(
    child: Rows, node: Rows, half: int, bits: Rows, start: int, order: Vector | None, odds: Switch
) -> None:
    """The right child's LLRs. With `order`, lane i continues lane `order[i]` of the node."""
    if half * lane_count(child) >= lane_count(widen(child)):
        _variable_rows(widen(child), widen(node), half, bits, start, order, odds)
    else:
        _variable_rows(child, node, half, bits, start, order, odds)


@inline
def combine_step(bits: Rows, size: int, start: int) -> None:
    """Add the right child's word to the left one's."""
    half, first = size >> 1, word_of(start)
    if half < WORD:
        bits[first] ^= (bits[first] >> half) & (low_bits(half) << bit_of(start))
    for word in range(first, first + word_of(half)):
        bits[word] ^= bits[word + word_of(half)]


@inline
def transform_node(bits: Rows, size: int, start: int) -> None:
    """From a node's word to its symbols, or back."""
    for end in range(2, size + 1, 2):
        span = 2
        while end & (span - 1) == 0:
            combine_step(bits, span, start + end - span)
            span *= 2


@inline
def node_words(size: int, start: int) -> range:
    """The words of `bits` that a node touches."""
    return range(word_of(start), word_of(start + size + WORD - 1))


@inline
def flip_node(bits: Rows, size: int, start: int, lanes: Vector) -> None:
    """Flip all of a node's bits in the lanes of a mask."""
    pattern = select(lanes, low_bits(size) << bit_of(start), 0)
    for word in node_words(size, start):
        bits[word] ^= pattern


@inline
def flip_position(bits: Rows, size: int, start: int, position: Vector, lanes: Vector) -> None:
    """Flip each lane's own `position` of a node, in the lanes of a mask."""
    position += start
    pattern = select(lanes, 1 << (position & (WORD - 1)), 0)
    for word in node_words(size, start):
        bits[word] ^= select(position >> 5 == word, pattern, 0)


@inline
def decide(node: Rows, bits: Rows, size: int, start: int) -> Vector:
    """Add the hard decisions of a node's LLRs to its bits, and return the XOR of their words."""
    total, per_word = splat(0, bits), min(size, WORD)
    for word in range(word_of(size + WORD - 1)):
        packed, bit = splat(0, bits), splat(1 << bit_of(start), bits)
        for row in range(word * WORD, word * WORD + per_word):
            packed |= select(node[row] < 0.0, bit, 0)
            bit += bit
        bits[word_of(start) + word] ^= packed
        total ^= packed
    return total


@inline
def decide_one_frame(node: Rows, bits: Rows, size: int, start: int) -> Vector:
    """`decide` for a single lane, a register of positions at a time.

    A node smaller than a register must be followed by other rows, which are masked off.
    """
    wide, total = widen(node), 0
    for row in range((size - 1) // lane_count(wide) + 1):
        first = start + row * lane_count(wide)
        signs = (lane_bits(wide[row] < 0.0) & low_bits(size)) << bit_of(first)
        bits[word_of(first)] ^= signs
        total ^= signs
    return splat(total, bits)


@inline
def least_magnitude(node: Rows, size: int) -> Vector:
    least = splat(INFINITY, node)
    for row in range(size):
        least = minimum(least, abs(node[row]))
    return least


@inline
def strike_out(node: Rows, size: int, weakest: Vector) -> tuple[Vector, Vector]:
    """Make each lane's first |LLR| of this value infinite. Returns the least left, and its place.

    Magnitudes are compared as integers, which is quicker and orders them alike.
    """
    infinite, sought = as_int(splat(INFINITY, node)), as_int(weakest)
    least, position = infinite, splat(size, node)
    found = sought != sought
    for row in range(size):
        magnitude = as_int(abs(node[row]))
        matches = magnitude == sought
        magnitude = select(matches & (matches ^ found), infinite, magnitude)
        found |= matches
        position = select(found, position - 1, position)
        node[row], least = as_float(magnitude), minimum(least, magnitude)
    return as_float(least), position


@inline
def read_message(
    bits: Rows, u: Rows, message: Rows, systematic: bool, runs: Array, checks: Array
) -> Vector:
    """Extract each lane's message from its codeword. Returns a mask of failed checks."""
    words = checks.shape[1]
    carrier = bits
    if not systematic:
        transform(bits, u, words)
        carrier = u
    clear(message, words * WORD)
    move_runs(carrier, message, runs)
    syndrome = splat(0, bits)
    for row in range(len(checks)):
        syndrome |= dot(carrier, checks, row)
    return syndrome != 0


@inline
def shared_step(
    llr: Rows,
    bits: Rows,
    pending: Rows,
    step: tuple[int, int, int],
    exact: Switch,
    dynamic: Dynamic,
) -> bool:
    """Take a step of SC unless it is a leaf. Returns whether it did. `exact` rows hold odds."""
    operation, size, start = step
    node, child = advance(llr, size), advance(llr, size >> 1)
    if operation == CHECK:
        check_step(child, node, size >> 1, exact, exact)
    elif operation == VARIABLE:
        variable_step(child, node, size >> 1, bits, start, None, exact)
    elif operation == COMBINE:
        combine_step(bits, size, start)
    elif operation < COSET:
        return False
    elif dynamic is not None:
        if operation == COSET:
            open_coset(node, bits, pending, size, start, dynamic)
        else:
            feed(bits, pending, size, start, dynamic)
    return True


@inline
def step_at(schedule: Array, row: int) -> tuple[np.int64, np.int64, np.int64]:
    at = np.uint64(row)  # which Numba need not wrap around
    return np.int64(schedule[at, 0]), np.int64(schedule[at, 1]), np.int64(schedule[at, 2])


@inline
def _staircase(llr: Vector, thresholds: Array, levels: Array) -> Vector:
    found = splat(0.0, llr)
    for stair in range(len(levels)):
        found = select(abs(llr) < thresholds[stair], found, levels[stair])
    return select(llr < 0.0, -found, found)


@inline
def apply_rule(llr: Rows, step: tuple[int, int, int], rule: Arithmetic | None) -> None:
    """Turn what min-sum has just given a child into what a `MinSum` or `FixedPoint` gives it."""
    if rule is not None:
        operation, size, _ = step
        child, depth = advance(llr, size >> 1), len(rule.scales)
        while operation <= VARIABLE and size >> (len(rule.scales) - depth) > 1:
            depth -= 1
        if operation <= VARIABLE and len(rule.levels):
            thresholds = rule.thresholds[depth, int(operation == VARIABLE)]
            for row in range(size >> 1):
                child[row] = _staircase(child[row], thresholds, rule.levels[depth])
        elif operation == CHECK:
            for row in range(size >> 1):
                child[row] = shrink(child[row], rule.offsets[depth]) * rule.scales[depth]
        elif operation == VARIABLE:
            for row in range(size >> 1):
                child[row] = saturate(child[row], rule.limit)
