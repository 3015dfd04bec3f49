"""Choosing the survivors: rivals take the lanes of the paths that are worse than they."""

import numpy as np

from torchpolar.decoders.common.llr_jit import NO_MASS
from torchpolar.decoders.polar.list.paths_jit import (
    METRIC,
    RIVAL,
    SOURCE,
    SPARE_LINK,
    TARGET,
    Paths,
    find_lane,
    greatest,
    least,
    put,
)
from torchpolar.decoders.polar.tree.steps_jit import INFINITY
from torchpolar.runtime.jit import Switch, inline
from torchpolar.runtime.vector import (
    Rows,
    Vector,
    any_lane,
    as_float,
    as_int,
    block,
    block_count,
    get_lane,
    group_max,
    group_min,
    has_blocks,
    lane_bits,
    lane_count,
    lane_index,
    lowest_bit,
    multiply_add,
    reduce_min,
    reduce_sum,
    select,
    set_lane,
    splat,
    to_float,
    upper_half,
)

_MOST_GUESSES = 12  # at a threshold; with ties, no number would be enough


@inline
def _list_lanes(links: Rows, row: int, count: int, first: int, lanes: int) -> int:
    """Append the lanes `first + i`, for the bits i that are set in `lanes`."""
    while lanes:
        set_lane(links, row, count, first + lowest_bit(lanes))
        count, lanes = count + 1, lanes & (lanes - 1)
    return count


@inline
def _fork_in_groups(costs: Rows, links: Rows, group: int) -> int:
    """`_fork_in_turn` for each group of lanes at once."""
    metric, rival, lane = costs[METRIC], costs[RIVAL], lane_index(costs)
    best, worst, parent = group_min(rival, group), group_max(metric, group), lane
    if not any_lane(best < worst):
        return 0
    while any_lane(best < worst):
        source = group_min(select(rival == best, lane, lane_count(costs)), group)
        target = group_min(select(metric == worst, lane, lane_count(costs)), group)
        is_target = (lane == target) & (best < worst)
        metric, parent = select(is_target, best, metric), select(is_target, source, parent)
        rival = select((lane == source) & (best < worst), INFINITY, rival)
        best, worst = group_min(rival, group), group_max(metric, group)
    costs[METRIC], links[SPARE_LINK] = metric, parent
    moves = _list_lanes(links, TARGET, 0, 0, lane_bits(parent != lane))
    for move in range(moves):
        set_lane(links, SOURCE, move, get_lane(links, SPARE_LINK, get_lane(links, TARGET, move)))
    return moves


@inline
def _fork_in_turn(costs: Rows, links: Rows, moves: int) -> int:
    """Replace the worst path by the best rival while that improves the list."""
    best, worst = least(costs, RIVAL), greatest(costs, METRIC)
    while best < worst:
        source, target = find_lane(costs, RIVAL, best), find_lane(costs, METRIC, worst)
        put(costs, METRIC, target, best)
        put(costs, RIVAL, source, INFINITY)
        set_lane(links, SOURCE, moves, source)
        set_lane(links, TARGET, moves, target)
        best, worst, moves = least(costs, RIVAL), greatest(costs, METRIC), moves + 1
    return moves


@inline
def _surplus(costs: Rows, threshold: Vector) -> int:
    """How many more rivals are below a threshold than paths are not."""
    count = splat(0, costs)
    for number in range(block_count(costs)):
        own = block(costs, number)
        count += select(own[METRIC] >= threshold, -1, 0) - select(own[RIVAL] < threshold, -1, 0)
    return reduce_sum(count)


@inline
def _branches(costs: Rows, number: int) -> tuple[Vector, Vector]:
    """A block's metrics and rivals as integers, which order alike; or lanes past the list size."""
    if number < block_count(costs):
        return as_int(block(costs, number)[METRIC]), as_int(block(costs, number)[RIVAL])
    return as_int(splat(-INFINITY, costs)), as_int(splat(INFINITY, costs))


@inline
def _best_loser(costs: Rows) -> Vector:
    """The best metric that does not survive, in all lanes, for up to four blocks."""
    (a, b), (c, d) = _branches(costs, 0), _branches(costs, 1)
    if block_count(costs) == 2:
        return as_float(splat(reduce_min(upper_half((a, b, c, d))), costs))
    (e, f), (g, h) = _branches(costs, 2), _branches(costs, 3)
    return as_float(splat(reduce_min(upper_half((a, b, c, d, e, f, g, h))), costs))


@inline
def _threshold(costs: Rows, best: float, worst: float) -> tuple[Vector, Vector, bool]:
    """Bounds on a threshold with no surplus, and whether they have met.

    The search is by false position, in vectors of equal lanes, whose selects need no branch.
    """
    if worst == INFINITY:  # the list still has room, perhaps for all rivals
        top = splat(NO_MASS, costs)
        has_room = _surplus(costs, top) <= 0
        return splat(NO_MASS if has_room else best, costs), top, has_room
    low, high, blocks = splat(best, costs), splat(worst, costs), block_count(costs)
    if blocks <= 4:
        guess = _best_loser(costs)
        if _surplus(costs, guess) == 0:  # unless it ties with a survivor
            return guess, guess, True
    excess = splat(float(blocks), costs)  # a guess of the surplus at `high`
    lack = excess * lane_count(costs)  # and of its negative at `low`
    for _ in range(_MOST_GUESSES):
        guess = multiply_add(high - low, lack / (lack + excess), low)
        count = _surplus(costs, guess)
        if count == 0:
            return guess, guess, True
        surplus = to_float(splat(count, costs))
        is_over = surplus > 0.0
        low, lack = select(is_over, low, guess), select(is_over, lack * 0.5 + 0.25, -surplus)
        high, excess = select(is_over, guess, high), select(is_over, surplus, excess * 0.5 + 0.25)
    return low, high, False


@inline
def _lanes_below(costs: Rows, row: int, bound: Vector, first: int, negated: bool) -> int:
    """Bit i tells whether lane `first + i` of a row is below `bound`, or if `negated` is not."""
    width, lanes = lane_count(costs), 0
    for number in range(min(64 // width, block_count(costs) - first // width)):
        values = block(costs, first // width + number)[row]
        lanes |= lane_bits(values >= bound if negated else values < bound) << (number * width)
    return lanes


@inline
def _fork_in_bulk(costs: Rows, links: Rows, low: Vector, high: Vector) -> int:
    """Exchange rivals below `low` for paths from `high` up, 64 lanes of each at a time."""
    last, entering, leaving, moves = block_count(costs) * lane_count(costs) - 64, 0, 0, 0
    sources = targets = -64
    while True:
        while not entering and sources < last:
            sources += 64
            entering = _lanes_below(costs, RIVAL, low, sources, False)
        while not leaving and targets < last:
            targets += 64
            leaving = _lanes_below(costs, METRIC, high, targets, True)
        if not (entering and leaving):
            return moves
        while entering and leaving:
            source, target = sources + lowest_bit(entering), targets + lowest_bit(leaving)
            set_lane(costs, METRIC, target, get_lane(costs, RIVAL, source))
            set_lane(costs, RIVAL, source, INFINITY)
            set_lane(links, SOURCE, moves, source)
            set_lane(links, TARGET, moves, target)
            entering, leaving, moves = entering & (entering - 1), leaving & (leaving - 1), moves + 1


@inline
def move_at(links: Rows, move: int) -> tuple[np.int64, np.int64]:
    """The lane whose rival entered the list, and the lane that it took."""
    return np.int64(get_lane(links, SOURCE, move)), np.int64(get_lane(links, TARGET, move))


@inline
def _fork(costs: Rows, links: Rows, group: int, blocked: Switch) -> int:
    moves = 0
    if group < lane_count(costs):
        return _fork_in_groups(costs, links, group)
    if blocked is not None and block_count(costs) > 1:
        best, worst = least(costs, RIVAL), greatest(costs, METRIC)
        if best >= worst:
            return 0
        low, high, is_found = _threshold(costs, best, worst)
        moves = _fork_in_bulk(costs, links, low, high)
        if is_found:
            return moves
    return _fork_in_turn(costs, links, moves)


@inline
def fork(paths: Paths) -> int:
    """Keep the metrics of the best paths and rivals. Returns the number of moves.

    No lane is both a source and a target, since a path is never worse than its rival.
    """
    return _fork(paths.costs, paths.links, paths.group, has_blocks(paths.costs))
