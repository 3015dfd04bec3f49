"""The compiled Viterbi algorithm: a frame in each lane."""

import numpy as np

from torchpolar.algebra.packed import WORD, bit_of, word_count, word_of
from torchpolar.decoders.common.llr_jit import CERTAIN, NO_MASS
from torchpolar.decoders.common.tiles_jit import load_tile, tile_lanes
from torchpolar.decoders.linear.trellis.graph import FORWARD, TAIL_BITING, TERMINATED, Trellis
from torchpolar.decoders.linear.trellis.step_jit import cross, price_labels
from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.vector import (
    Array,
    Lanes,
    Rows,
    Vector,
    advance,
    any_lane,
    get_lane,
    lane_count,
    minimum,
    rows_of,
    scratch,
    select,
    set_lane,
    splat,
)

_ANY_STATE = -1


@inline
def _survivors(
    trellis: Trellis, start: Vector, llr: Rows, layers: Rows, choices: Rows
) -> tuple[Rows, Rows]:
    """The costs of the last layer from the state `start`, and the end of the choices made."""
    before, after = layers, advance(layers, trellis.widest)
    prices, least = advance(after, trellis.widest), splat(0.0, llr)
    for state in range(trellis.widest):
        before[state] = select((start == state) | (start == _ANY_STATE), 0.0, CERTAIN)
    for step in range(len(trellis.positions)):
        price_labels(trellis, step, llr, least, prices, None)
        least = cross(trellis, FORWARD, step, (prices, before, after), choices, None)
        choices = advance(choices, word_of(trellis.sections[FORWARD, step, 1] + WORD - 1))
        before, after = after, before
    return before, choices


@inline
def _cheapest(costs: Rows, count: int) -> tuple[Vector, Vector]:
    least, where = costs[0], splat(0, costs)
    for state in range(1, count):
        where, least = select(costs[state] < least, state, where), minimum(costs[state], least)
    return least, where


@inline
def _trace_back(trellis: Trellis, choices: Rows, states: Rows, words: Array) -> None:
    """Follow each lane from its state in `states[0]`, unless negative, and write its word."""
    sections, positions = trellis.sections, trellis.positions
    for step in range(len(positions) - 1, -1, -1):
        first, degree = sections[FORWARD, step, 0], sections[FORWARD, step, 2]
        choices = advance(choices, -word_of(sections[FORWARD, step, 1] + WORD - 1))
        for lane in range(len(words)):
            state = get_lane(states, 0, lane)
            if state >= 0:
                second = (get_lane(choices, word_of(state), lane) >> bit_of(state)) & 1
                edge = np.uint64(first + degree * state + second)
                set_lane(states, 0, lane, trellis.edges[edge, 0])
                label = np.int64(trellis.edges[edge, 1])
                for bit in range(positions.shape[1]):
                    words[lane, np.uint64(positions[step, bit])] = (label >> bit) & 1


@compiled
def decode_tiles(
    channel: Array,
    words: Array,
    trellis: Trellis,
    llr_max: float,
    floats: Array,
    integers: Array,
    lanes: Lanes,
) -> bool:
    """A tail-biting trellis first gets a pass from all states at once, whose costs bound those
    of the closed paths. Then each lane tries its states, best bound first, while one can win.
    """
    llr, states = rows_of(floats, lanes), rows_of(integers, lanes)
    bounds = advance(llr, trellis.length)
    layers, cyclic = advance(bounds, trellis.widest), trellis.ends == TAIL_BITING
    for position in range(channel.shape[1], trellis.length):
        llr[position] = 0.0
    for first in range(0, len(channel), lane_count(lanes)):
        frames = min(lane_count(lanes), len(channel) - first)
        if load_tile(channel, first, frames, llr, llr_max):
            return False
        start, best = splat(_ANY_STATE if cyclic else 0, llr), splat(NO_MASS, llr)
        for attempt in range(trellis.widest + 1):
            costs, choices = _survivors(trellis, start, llr, layers, advance(states, 1))
            if cyclic:
                closed = splat(NO_MASS, llr)
                for state in range(trellis.widest):
                    closed = select(start == state, costs[state], closed)
                    bound = bounds[state] if attempt else costs[state]
                    bounds[state] = select(start == state, NO_MASS, bound)
                states[0], best = select(closed < best, start, -1), minimum(closed, best)
            else:
                states[0] = _cheapest(costs, 1 if trellis.ends == TERMINATED else trellis.widest)[1]
            if any_lane(states[0] >= 0):
                _trace_back(trellis, choices, states, words[first : first + frames])
            if not cyclic:
                break
            bound, start = _cheapest(bounds, trellis.widest)
            if not any_lane(bound < best):
                break
    return True


def best_words(channel: np.ndarray, trellis: Trellis, llr_max: float) -> np.ndarray | None:
    """The likeliest words, int8 `[frames, trellis.length]`, or None if `channel` holds NaN."""
    lanes, words = tile_lanes(True), np.empty((len(channel), trellis.length), np.int8)
    floats = trellis.length + 3 * trellis.widest + 2 ** trellis.positions.shape[1]
    integers = 1 + word_count(trellis.states) + len(trellis.positions)
    memory = scratch(floats, lanes, np.float32), scratch(integers, lanes, np.int32)
    return words if decode_tiles(channel, words, trellis, llr_max, *memory, lanes) else None
