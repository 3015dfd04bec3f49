"""What the list does at each kind of leaf. Each keeps exactly the best words of the node."""

from torchpolar.algebra.packed import parity
from torchpolar.decoders.common.llr_jit import NO_MASS, doubt
from torchpolar.decoders.polar.list.paths_jit import (
    DOUBT,
    METRIC,
    ORIGIN,
    PARENT,
    PIVOT,
    POSITION,
    RIVAL,
    SPARE_COST,
    SPARE_LINK,
    TOGGLE,
    WEAKEST,
    Paths,
    drop,
    fork,
    offer_rival,
    own_lanes,
    reorder,
)
from torchpolar.decoders.polar.tree.steps_jit import (
    decide,
    find_weakest,
    flip_node,
    flip_position,
    node_words,
)
from torchpolar.runtime.jit import Switch, inline
from torchpolar.runtime.vector import (
    advance,
    block,
    block_count,
    maximum,
    minimum,
    select,
    splat,
    take,
)


@inline
def follow_parents(paths: Paths, size: int, start: int) -> None:
    """After a fork, bring along the node's words, with whatever else shares a word with them."""
    spare = advance(paths.links, SPARE_LINK)
    reorder(paths.links, ORIGIN, paths.links, PARENT, spare)
    for word in node_words(size, start):
        reorder(paths.bits, word, paths.links, PARENT, spare)


@inline
def _charge_constant(paths: Paths, size: int, start: int, exact: Switch, may_be_ones: bool) -> None:
    """Give each path the better constant word, and the other as its rival."""
    for number in range(block_count(paths.llr)):
        node, costs = block(advance(paths.llr, size), number), block(paths.costs, number)
        zeros = ones = splat(0.0, node)
        for row in range(size):
            zeros -= minimum(node[row], 0.0)
            ones += maximum(node[row], 0.0)
        if exact is not None:
            shared = splat(0.0, node)
            for row in range(size):
                shared += doubt(node[row])
            costs[METRIC] += shared
        if may_be_ones:
            flip_node(block(paths.bits, number), size, start, ones < zeros)
            offer_rival(costs, maximum(zeros, ones))
            zeros = minimum(zeros, ones)
        costs[METRIC] += zeros


@inline
def _fork_constant(paths: Paths, size: int, start: int) -> bool:
    if not fork(paths.costs, paths.links):
        return False
    follow_parents(paths, size, start)
    for number in range(block_count(paths.llr)):
        forked = block(paths.links, number)[PARENT] != own_lanes(paths.links, number)
        flip_node(block(paths.bits, number), size, start, forked)
    return True


@inline
def constant_leaf(paths: Paths, size: int, start: int, exact: Switch, may_be_ones: bool) -> None:
    """A rate-0 node, whose word is all zeros, or a repetition node, which may be all ones."""
    _charge_constant(paths, size, start, exact, may_be_ones)
    if may_be_ones:
        _fork_constant(paths, size, start)


@inline
def _start_free_leaf(paths: Paths, size: int, start: int, even: bool) -> None:
    """Give each path its best word: the hard decisions, with parity mended if it must be even."""
    for number in range(block_count(paths.llr)):
        node, bits = block(advance(paths.llr, size), number), block(paths.bits, number)
        costs, links = block(paths.costs, number), block(paths.links, number)
        decided = decide(node, bits, size, start)
        links[POSITION] = -1
        costs[TOGGLE] = 0.0
        if even:
            odd = parity(decided) != 0
            weakest, pivot = find_weakest(node, size, links[POSITION])
            flip_position(bits, size, start, pivot, odd)
            costs[METRIC] += select(odd, weakest, 0.0)
            costs[TOGGLE] = select(odd, -weakest, weakest)
            links[POSITION] = links[PIVOT] = pivot


@inline
def free_leaf(paths: Paths, size: int, start: int, list_size: int, even: bool) -> None:
    """A rate-1 node or, if `even`, a parity node, under min-sum.

    Forks on one bit after another from the least reliable; in a parity node each flip also
    toggles the weakest bit. Later bits cost more, so the first idle fork is the last.
    """
    _start_free_leaf(paths, size, start, even)
    blocks = block_count(paths.llr)
    for _ in range(min(list_size - 1, size - even)):
        for number in range(blocks):
            node, links = block(advance(paths.llr, size), number), block(paths.links, number)
            weakest, links[POSITION] = find_weakest(node, size, links[POSITION])
            block(paths.costs, number)[WEAKEST] = weakest
        for number in range(blocks):
            costs, origin = block(paths.costs, number), block(paths.links, number)[ORIGIN]
            offer_rival(costs, take(paths.costs, WEAKEST, origin) + costs[TOGGLE])
        if not fork(paths.costs, paths.links):
            return
        follow_parents(paths, size, start)
        if even:
            reorder(paths.costs, TOGGLE, paths.links, PARENT, advance(paths.costs, SPARE_COST))
        for number in range(blocks):
            bits, costs = block(paths.bits, number), block(paths.costs, number)
            origin = block(paths.links, number)[ORIGIN]
            forked = block(paths.links, number)[PARENT] != own_lanes(bits, number)
            flip_position(bits, size, start, take(paths.links, POSITION, origin), forked)
            if even:
                flip_position(bits, size, start, take(paths.links, PIVOT, origin), forked)
                costs[TOGGLE] = select(forked, -costs[TOGGLE], costs[TOGGLE])


@inline
def soft_leaf(paths: Paths, size: int, start: int, exact: Switch, to_come: float) -> None:
    """A `constant_leaf` that also sums the mass of the paths it drops, as `SoftPathList` does.

    `to_come` is the cost of the checks after a repetition node, and negative for a rate-0 node.
    """
    for number in range(block_count(paths.llr)):
        node, costs = block(advance(paths.llr, size), number), block(paths.costs, number)
        if exact is None:
            for row in range(size):
                costs[DOUBT] += doubt(node[row])
    _charge_constant(paths, size, start, exact, to_come >= 0)
    if to_come < 0:
        return
    for number in range(block_count(paths.llr)):
        block(paths.costs, number)[WEAKEST] = abs(block(paths.costs, number)[METRIC])
    forked = _fork_constant(paths, size, start)
    for number in range(block_count(paths.llr)):
        costs, links = block(paths.costs, number), block(paths.links, number)
        drop(costs, costs[RIVAL] + costs[DOUBT] + to_come)
        if forked:
            replaced = select(links[PARENT] != own_lanes(links, number), costs[WEAKEST], NO_MASS)
            drop(costs, replaced + costs[DOUBT] + to_come)
    if forked:
        reorder(paths.costs, DOUBT, paths.links, PARENT, advance(paths.costs, SPARE_COST))
