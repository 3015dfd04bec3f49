"""The words of a leaf in order of cost: the best one, and those that follow from any one.

A word of a rate-1 or parity leaf is its hard decisions with a set of flips. The flips are taken
in order of |LLR|, and a choice holds their mask, the last one, and the one before it if those
two are neighbours in that order.
"""

from torchpolar.algebra.packed import WORD, bit_of, low_bits, parity, word_of
from torchpolar.decoders.best_first.queue_jit import ADDITIONS, COMPARISONS
from torchpolar.decoders.common.llr_jit import doubt
from torchpolar.decoders.polar.tree.schedule import PARITY, RATE_0, REPETITION
from torchpolar.decoders.polar.tree.steps_jit import decide, decide_one_frame, flip_node
from torchpolar.runtime.jit import Switch, inline
from torchpolar.runtime.vector import (
    Array,
    Rows,
    Vector,
    any_lane,
    as_int,
    get_lane,
    lane_count,
    lane_index,
    maximum,
    minimum,
    reduce_max,
    reduce_min,
    select,
    splat,
    widen,
)

MOST_RIVALS = 3
_NONE = 2**31 - 1


@inline
def _choice(flips: int, last: int, neighbour: int) -> int:
    return flips | (last + 1) << WORD | (neighbour + 1) << (WORD + 8)


@inline
def _next_weakest(node: Rows, size: int, after: int, work: Array) -> int:
    """The position that follows `after` by |LLR| and then by index, or −1. −1 comes first.

    Magnitudes are compared as integers, which order alike. Lanes past the node are masked off.
    """
    wide, bound = widen(node), reduce_max(as_int(node[after])) if after >= 0 else -1
    least, place, position = splat(_NONE, wide), splat(-1, wide), lane_index(wide)
    for row in range((size - 1) // lane_count(wide) + 1):
        magnitude = as_int(wide[row])
        follows = magnitude > select(position > after, bound - 1, bound)
        is_less = follows & (position < size) & (magnitude < least)
        least, place = select(is_less, magnitude, least), select(is_less, position, place)
        position += lane_count(wide)
    work[COMPARISONS] += size * (1 + (after >= 0))
    return reduce_min(select(least == reduce_min(least), place, _NONE))


@inline
def _decide_and_strip(node: Rows, bits: Rows, size: int, start: int) -> Vector:
    """`decide`, and leave the magnitudes."""
    wide = widen(node)
    if size < lane_count(wide):
        decided = decide(node, bits, size, start)
        for row in range(size):
            node[row] = abs(node[row])
        return decided
    decided = decide_one_frame(node, bits, size, start)
    for row in range(size // lane_count(wide)):
        wide[row] = abs(wide[row])
    return decided


@inline
def best_word(
    node: Rows, bits: Rows, step: tuple[int, int, int], exact: Switch, work: Array
) -> tuple[float, int]:
    """Add a leaf's hard decisions to `bits`; returns its best word's cost and choice.

    The LLRs become magnitudes, and those of a repetition leaf the extra cost of its other word.
    """
    operation, size, start = step
    cost = splat(0.0, node)
    if exact is not None:
        for row in range(size):
            cost += doubt(node[row])
        work[ADDITIONS] += size
    if operation <= REPETITION:
        zeros = ones = splat(0.0, node)
        for row in range(size):
            zeros -= minimum(node[row], 0.0)
            ones += maximum(node[row], 0.0)
        work[ADDITIONS] += size - (operation == RATE_0)  # each LLR joins one of the two sums
        if operation == RATE_0:
            return reduce_max(cost + zeros), 0
        work[COMPARISONS] += 1
        flip_node(bits, size, start, ones < zeros)
        node[0] = abs(zeros - ones)
        return reduce_max(cost + minimum(zeros, ones)), 0
    odd = any_lane(parity(_decide_and_strip(node, bits, size, start)) != 0)
    if operation == PARITY and odd:
        weakest = _next_weakest(node, size, -1, work)
        return reduce_max(cost + node[weakest]), _choice(1 << weakest, weakest, -1)
    return reduce_max(cost), 0


@inline
def apply_choice(bits: Rows, step: tuple[int, int, int], choice: int) -> None:
    operation, size, start = step
    if operation == REPETITION:
        flip_node(bits, size, start, lane_index(bits) < choice)
    else:
        bits[word_of(start)] ^= (choice & low_bits(WORD)) << bit_of(start)


@inline
def next_words(
    node: Rows, step: tuple[int, int, int], choice: int, extras: Array, choices: Array, work: Array
) -> int:
    """Fill in the words that follow from `choice`, with their extra costs, and count them.

    The last flip moves on by one place, or the next place is added. To keep the parity, a pair of
    places is added instead, and such a pair also moves on together.
    """
    operation, size, _ = step
    if operation <= REPETITION:
        extras[0], choices[0] = get_lane(node, 0, 0), 1
        return int(operation == REPETITION and choice == 0)
    flips, last, neighbour = (
        choice & low_bits(WORD),
        (choice >> WORD & 255) - 1,
        (choice >> WORD + 8) - 1,
    )
    following, count = _next_weakest(node, size, last, work), 0
    if following < 0:
        return 0
    flips, cost = flips | 1 << following, get_lane(node, following, 0)
    if operation == PARITY:
        second = _next_weakest(node, size, following, work)
        if second >= 0:
            extras[0] = cost + get_lane(node, second, 0)
            choices[0], count = _choice(flips | 1 << second, second, following), 1
    else:
        extras[0], choices[0], count = cost, _choice(flips, following, -1), 1
    for moved, before in ((last, -1), (neighbour, last)):
        if moved >= 0:
            extras[count] = cost - get_lane(node, moved, 0)
            choices[count] = _choice(flips ^ 1 << moved, following, before)
            count += 1
    work[ADDITIONS] += count
    return count
