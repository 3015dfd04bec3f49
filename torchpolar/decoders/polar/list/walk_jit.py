"""Compiled list decoding. No path is ever copied: a subtree reports where its survivors came
from, and its parent reorders its own LLRs and bits as it reads them."""

from torchpolar.algebra.packed import WORD, clear, word_of, write_lane
from torchpolar.decoders.common.int8_jit import variable_bytes
from torchpolar.decoders.common.llr_jit import NO_MASS, saturate
from torchpolar.decoders.polar.list.leaves_jit import constant_leaf, free_leaf, soft_leaf
from torchpolar.decoders.polar.list.ordered_jit import symbol_leaf
from torchpolar.decoders.polar.list.paths_jit import (
    DOUBT,
    METRIC,
    ORIGIN,
    PARENT,
    PRUNED,
    RIVAL,
    SPARE_LINK,
    STACK,
    Paths,
    find_lane,
    least,
    own_lanes,
    put,
    reorder,
)
from torchpolar.decoders.polar.tree.cosets_jit import Dynamic, feed, open_coset, pending_words
from torchpolar.decoders.polar.tree.schedule import (
    CHECK,
    COMBINE,
    COSET,
    PARITY,
    RATE_0,
    REPETITION,
    VARIABLE,
)
from torchpolar.decoders.polar.tree.steps_jit import (
    INFINITY,
    Arithmetic,
    apply_rule,
    check_step,
    combine_step,
    read_message,
    step_at,
    variable_step,
)
from torchpolar.runtime.jit import Switch, by_precision, compiled, inline
from torchpolar.runtime.vector import (
    Array,
    Lanes,
    Rows,
    advance,
    any_lane,
    block,
    block_count,
    get_lane,
    lane_index,
    rows_of,
    select,
    take,
    to_float,
)

_WORTH_A_TEST = 16
_FAILED = PARENT  # the row of `links` that marks failed checks once the walk is over


@inline
def _leave_in_place(llr: Rows, floats: Rows, size: int) -> None:
    pass


@inline
def _copy_as_floats(llr: Rows, floats: Rows, size: int) -> None:
    for number in range(block_count(llr)):
        for row in range(size, 2 * size):
            block(floats, number)[row] = to_float(block(llr, number)[row])


_hand_to_leaf = by_precision(_leave_in_place, _copy_as_floats)
_variable_step = by_precision(variable_step, variable_bytes)


@inline
def _start(
    paths: Paths, llr: Rows, channel: Array, frame: int, list_size: int, llr_max: float
) -> bool:
    """Begin with one path. Returns whether the frame is free of NaN."""
    length, invalid = channel.shape[1], lane_index(llr) < 0
    for number in range(block_count(paths.llr)):
        root, lane = block(advance(llr, length), number), own_lanes(paths.llr, number)
        for position in range(length):
            root[position] = channel[frame, position]
            invalid |= root[position] != root[position]
            root[position] = saturate(root[position], llr_max)
        clear(block(paths.bits, number), length)
        unused = select(lane < list_size, INFINITY, -INFINITY)
        block(paths.costs, number)[METRIC] = select(lane == 0, 0.0, unused)
        block(paths.costs, number)[DOUBT] = 0.0
        block(paths.costs, number)[PRUNED] = NO_MASS
    return not any_lane(invalid)


@inline
def _dynamic_step(
    paths: Paths, pending: Rows, operation: int, size: int, start: int, dynamic: Dynamic
) -> None:
    if operation != COSET:
        for word in range(pending_words(dynamic)):
            reorder(pending, word, paths.links, ORIGIN, advance(paths.links, SPARE_LINK))
    for number in range(block_count(pending)):
        bits, own = block(paths.bits, number), block(pending, number)
        if operation == COSET:
            open_coset(block(advance(paths.llr, size), number), bits, own, size, start, dynamic)
        else:
            feed(bits, own, size, start, dynamic)


@inline
def _walk(
    paths: Paths,
    llr: Rows,
    pending: Rows,
    schedule: Array,
    dynamic: Dynamic,
    list_size: int,
    exact: Switch,
    rule: Arithmetic | None,
    to_come: Array,
) -> None:
    """`llr` is `paths.llr`, or int8 rows from which that gets each leaf's."""
    bits, links, blocks, top = paths.bits, paths.links, block_count(llr), STACK
    previous, length = CHECK, schedule[-1, 1]
    for step in range(len(schedule)):
        operation, size, start = step_at(schedule, step)
        half = size >> 1
        if previous <= VARIABLE < operation:
            _hand_to_leaf(llr, paths.llr, size)
        previous = operation
        if operation == CHECK:
            for number in range(blocks):
                own = block(llr, number)
                check_step(advance(own, half), advance(own, size), half, exact)
                apply_rule(own, (operation, size, start), rule)
        elif operation == VARIABLE:
            for number in range(blocks):
                order = block(links, number)[top] = block(links, number)[ORIGIN]
                child = block(advance(llr, half), number)
                left, node = block(bits, number), advance(llr, size)
                # Every path has the same root, and a left child may have moved no path.
                if half >= _WORTH_A_TEST and (
                    size == length or not any_lane(order != own_lanes(links, number))
                ):
                    _variable_step(child, block(node, number), half, left, start, None)
                else:
                    _variable_step(child, node, half, left, start, order)
                apply_rule(block(llr, number), (operation, size, start), rule)
            top += 1
        elif operation == COMBINE:
            top -= 1
            # A left child that shares its word with the right one has already followed it.
            for word in range(word_of(start), word_of(start) + word_of(half)):
                reorder(bits, word, links, ORIGIN, advance(links, SPARE_LINK))
            for number in range(blocks):
                combine_step(block(bits, number), size, start)
                block(links, number)[ORIGIN] = take(links, top, block(links, number)[ORIGIN])
        elif operation >= COSET:
            if dynamic is not None:
                _dynamic_step(paths, pending, operation, size, start, dynamic)
        else:
            for number in range(blocks):
                block(links, number)[ORIGIN] = own_lanes(links, number)
            if to_come is not None:
                later = to_come[start + size - 1] if operation == REPETITION else -1.0
                soft_leaf(paths, size, start, exact, later)
            elif rule is not None:
                symbol_leaf(paths, start, list_size, operation == REPETITION)
            elif operation == RATE_0 or operation == REPETITION:  # noqa: SIM109, RUF100
                constant_leaf(paths, size, start, exact, operation == REPETITION)
            else:
                free_leaf(paths, size, start, list_size, operation == PARITY)


@inline
def _store_pruned(costs: Rows, pruned: Array, frame: int) -> None:
    """Each lane's pruned mass, on the scale of the best path's metric."""
    doubt = get_lane(costs, DOUBT, find_lane(costs, METRIC, least(costs, METRIC)))
    for lane in range(pruned.shape[1]):
        pruned[frame, lane] = get_lane(costs, PRUNED, lane) - doubt


@inline
def _pop_best(paths: Paths, prefer_valid: bool) -> tuple[int, float]:
    """The lane and metric of the best path left, which is then taken off the list."""
    costs = paths.costs
    for number in range(block_count(costs)):
        passed_over = (block(paths.links, number)[_FAILED] != 0) & prefer_valid
        block(costs, number)[RIVAL] = select(passed_over, INFINITY, block(costs, number)[METRIC])
    row = RIVAL if least(costs, RIVAL) < INFINITY else METRIC
    metric = least(costs, row)
    lane = find_lane(costs, row, metric)
    put(costs, METRIC, lane, INFINITY)
    return lane, metric


@compiled
def decode_frames(
    channel: Array,
    message: Array,
    codeword: Array,
    success: Array,
    metric: Array,
    pruned: Array,
    to_come: Array,
    list_size: int,
    llr_max: float,
    schedule: Array,
    dynamic: Dynamic,
    exact: Switch,
    rule: Arithmetic | None,
    systematic: bool,
    runs: Array,
    checks: Array,
    memory: tuple[Array, Array, Array, Array, Array],
    lanes: Lanes,
) -> bool:
    """Fill a row for each frame with its decision, or `list_size` rows with its list, best first.

    For soft output, `pruned` `[frames, list_size]` gets the metrics of the dropped masses.
    """
    paths = Paths(
        rows_of(memory[0], lanes),
        rows_of(memory[1], lanes),
        rows_of(memory[2], lanes),
        rows_of(memory[3], lanes),
    )
    words, wanted = checks.shape[1], len(success) // max(1, len(channel))
    llr, pending = rows_of(memory[4], lanes), advance(paths.bits, 3 * words)
    for frame in range(len(channel)):
        if not _start(paths, llr, channel, frame, list_size, llr_max):
            return False
        for number in range(block_count(pending)):
            clear(block(pending, number), WORD * pending_words(dynamic))
        _walk(paths, llr, pending, schedule, dynamic, list_size, exact, rule, to_come)
        for number in range(block_count(paths.bits)):
            bits, costs = block(paths.bits, number), block(paths.costs, number)
            u, payload = advance(bits, words), advance(bits, 2 * words)
            failed = read_message(bits, u, payload, systematic, runs, checks)
            block(paths.links, number)[_FAILED] = select(failed, 1, 0)
            costs[METRIC] = abs(costs[METRIC])
        if pruned is not None:
            _store_pruned(paths.costs, pruned, frame)
        for entry in range(frame * wanted, (frame + 1) * wanted):
            lane, metric[entry] = _pop_best(paths, wanted == 1)
            write_lane(advance(paths.bits, 2 * words), lane, message, entry)
            write_lane(paths.bits, lane, codeword, entry)
            success[entry] = get_lane(paths.links, _FAILED, lane) == 0
    return True
