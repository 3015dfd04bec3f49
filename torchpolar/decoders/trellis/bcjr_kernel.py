"""The compiled BCJR algorithm: a frame in each lane."""

import numpy as np

from torchpolar.decoders.rules_kernel import CERTAIN, saturate
from torchpolar.decoders.tiles_kernel import load_tile, store_tile, tile_lanes
from torchpolar.decoders.trellis.graph import BACKWARD, FORWARD, TAIL_BITING, TRUNCATED, Trellis
from torchpolar.decoders.trellis.step_kernel import cross, either, price_labels
from torchpolar.runtime.jit import Switch, inline, kernel
from torchpolar.runtime.vector import (
    Array,
    Lanes,
    Rows,
    advance,
    lane_count,
    rows_of,
    scratch,
    splat,
)


@inline
def _forward(
    trellis: Trellis, start: int, llr: Rows, prices: Rows, layer: Rows, exact: Switch
) -> Rows:
    """The costs of all layers, one after another from `layer`. Returns the last."""
    for state in range(trellis.sections[BACKWARD, 0, 1]):
        layer[state] = 0.0 if state == start else CERTAIN
    least = splat(0.0, llr)
    for step in range(len(trellis.positions)):
        after = advance(layer, trellis.sections[BACKWARD, step, 1])
        price_labels(trellis, step, llr, least, prices)
        least, layer = cross(trellis, FORWARD, step, (prices, layer, after), None, exact), after
    return layer


@inline
def _by_label(trellis: Trellis, step: int, rows: tuple[Rows, Rows, Rows], exact: Switch) -> None:
    """For each label, the cost of the paths through it, without its own price."""
    past, future, totals = rows
    for label in range(1 << trellis.positions.shape[1]):
        totals[label] = CERTAIN
    first, degree = trellis.sections[FORWARD, step, 0], trellis.sections[FORWARD, step, 2]
    for number in range(trellis.sections[FORWARD, step, 1] * degree):
        source, label = trellis.edges[first + number, 0], trellis.edges[first + number, 1]
        totals[label] = either(totals[label], past[source] + future[number >> (degree - 1)], exact)


@inline
def _by_bit(
    trellis: Trellis, step: int, start: int, rows: tuple[Rows, Rows, Rows], exact: Switch
) -> None:
    """The costs of 0 and of 1 at each of a step's positions, joined to those of earlier starts."""
    prices, totals, costs = rows
    width = trellis.positions.shape[1]
    for bit in range(width):
        for value in range(2):
            first, row = value << bit, value * trellis.length + trellis.positions[step, bit]
            cost = totals[first] + prices[first]
            for label in range(first + 1, 1 << width):
                if (label >> bit) & 1 == value:
                    cost = either(cost, totals[label] + prices[label], exact)
            costs[row] = either(cost, costs[row], exact) if start else cost


@kernel
def decode_tiles(
    channel: Array,
    out: Array,
    trellis: Trellis,
    exact: Switch,
    limit: float,
    floats: Array,
    lanes: Lanes,
) -> None:
    length, labels, llr = trellis.length, 1 << trellis.positions.shape[1], rows_of(floats, lanes)
    costs, prices = advance(llr, length), advance(llr, 3 * length)
    totals, future = advance(prices, labels), advance(prices, 2 * labels)
    spare, layers = advance(future, trellis.widest), advance(future, 2 * trellis.widest)
    for position in range(channel.shape[1], length):
        llr[position] = 0.0
    for first in range(0, len(channel), lane_count(lanes)):
        frames = min(lane_count(lanes), len(channel) - first)
        load_tile(channel, first, frames, llr, limit)
        for start in range(trellis.widest if trellis.ends == TAIL_BITING else 1):
            past, least = _forward(trellis, start, llr, prices, layers, exact), splat(0.0, llr)
            for state in range(trellis.widest):
                future[state] = 0.0 if state == start or trellis.ends == TRUNCATED else CERTAIN
            for step in range(len(trellis.positions) - 1, -1, -1):
                past = advance(past, -trellis.sections[BACKWARD, step, 1])
                price_labels(trellis, step, llr, least, prices)
                _by_label(trellis, step, (past, future, totals), exact)
                _by_bit(trellis, step, start, (prices, totals, costs), exact)
                least = cross(trellis, BACKWARD, step, (prices, future, spare), None, exact)
                future, spare = spare, future
        for position in range(length):
            costs[position] = saturate(costs[length + position] - costs[position], limit)
        store_tile(costs, first, frames, out)


def posteriors(channel: np.ndarray, trellis: Trellis, exact: bool, limit: float) -> np.ndarray:
    """The LLRs `[frames, trellis.length]`, up to ±`limit`, from a `channel` that holds no NaN."""
    lanes, out = tile_lanes(True), np.empty((len(channel), trellis.length), np.float32)
    rows = 3 * trellis.length + 2 * (2 ** trellis.positions.shape[1] + trellis.widest)
    memory = scratch(rows + trellis.states, lanes, np.float32)
    decode_tiles(channel, out, trellis, exact or None, limit, memory, lanes)
    return out
