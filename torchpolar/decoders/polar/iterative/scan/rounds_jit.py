"""Compiled SCAN: a frame in each lane.

LLRs going down are laid out as for SC. Beliefs going up outlive an iteration, so each level of
the tree has n rows of them, with a node's at its own positions.
"""

import numpy as np

from torchpolar.decoders.common.llr_jit import CERTAIN, check
from torchpolar.decoders.common.tiles_jit import MAX_TILED_LENGTH, load_tile, tile_lanes
from torchpolar.decoders.polar.iterative.verdict_jit import (
    Tables,
    judge,
    judge_memory,
    open_judge,
    start_graph,
    start_tile,
    store_best,
)
from torchpolar.decoders.polar.tree.schedule import CHECK, COMBINE, RATE_0, VARIABLE
from torchpolar.decoders.polar.tree.steps_jit import step_at
from torchpolar.runtime.jit import Switch, compiled, inline
from torchpolar.runtime.vector import Array, Lanes, Rows, advance, lane_count, rows_of, scratch


@inline
def _free_leaf(node: Rows, u: Rows, size: int, exact: Switch) -> None:
    """The LLRs of a rate-1 node's symbols. Its beliefs are all 0, so only f acts."""
    for row in range(size):
        u[row] = node[row]
    span = size >> 1
    while span:
        for pair in range(size >> 1):
            upper = pair + (pair & -span)
            u[upper] = check(u[upper], u[upper + span], exact)
        span >>= 1


@inline
def _iterate(
    llr: Rows, beliefs: Rows, u: Rows, length: int, schedule: Array, exact: Switch
) -> None:
    depth = 0
    for step in range(len(schedule)):
        operation, size, start = step_at(schedule, step)
        half, depth = size >> 1, depth - (operation == VARIABLE or operation == COMBINE)  # noqa: SIM109, RUF100
        node, child, own = (
            advance(llr, size),
            advance(llr, half),
            advance(beliefs, depth * length + start),
        )
        left, right = advance(own, length), advance(own, length + half)
        if operation == CHECK:
            for row in range(half):
                child[row] = check(node[row], node[half + row] + right[row], exact)
        elif operation == VARIABLE:
            for row in range(half):
                child[row] = node[half + row] + check(node[row], left[row], exact)
        elif operation == COMBINE:
            for row in range(half):
                own[row] = check(left[row], node[half + row] + right[row], exact)
                own[half + row] = right[row] + check(node[row], left[row], exact)
        elif operation == RATE_0:
            for row in range(size):
                own[row] = u[start + row] = CERTAIN
        else:
            _free_leaf(node, advance(u, start), size, exact)
        depth += operation <= VARIABLE


@compiled
def decode_tiles(
    channel: Array,
    outputs: tuple[Array, ...],
    tables: Tables,
    frozen: Array,
    schedule: Array,
    iterations: int,
    early_stop: bool,
    exact: Switch,
    llr_max: float,
    stages: int,
    memory: tuple[Array, Array, Array],
    lanes: Lanes,
) -> bool:
    length, soft = len(frozen), outputs[4].shape[1] > 0
    llr, state = rows_of(memory[0], lanes), open_judge(memory[1:], length, lanes)
    u, x, beliefs = advance(llr, 2 * length), advance(llr, 3 * length), advance(llr, 4 * length)
    for first in range(0, len(channel), lane_count(lanes)):
        frames = min(lane_count(lanes), len(channel) - first)
        if load_tile(channel, first, frames, state.channel, llr_max):
            return False
        start_tile(state)
        start_graph(state)
        for row in range(stages * length):
            beliefs[row] = 0.0
        for position in range(length):
            beliefs[stages * length + position] = CERTAIN * frozen[position]
            llr[length + position] = state.channel[position]
        for done in range(iterations):
            _iterate(llr, beliefs, u, length, schedule, exact)
            for position in range(length):
                x[position] = state.channel[position] + beliefs[position]
            if judge(state, u, x, 0, tables, early_stop, done == iterations - 1, soft):
                break
        store_best(state, tables, first, frames, outputs)
    return True


def decode_compiled(
    channel: np.ndarray,
    outputs: tuple[np.ndarray, ...],
    tables: Tables,
    frozen: np.ndarray,
    *rule: object,
) -> bool:
    """`rule` is the arguments of `decode_tiles` from `schedule` to `llr_max`. False on NaN."""
    length, stages = len(frozen), len(frozen).bit_length() - 1
    lanes = tile_lanes(length <= MAX_TILED_LENGTH)
    memory = scratch((stages + 5) * length, lanes, np.float32), *judge_memory(length, lanes)
    return decode_tiles(channel, outputs, tables, frozen, *rule, stages, memory, lanes)
