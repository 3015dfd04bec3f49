"""The compiled BCJR algorithm: a frame in each lane."""

import numpy as np

from torchpolar.decoders.common.llr_jit import CERTAIN, saturate
from torchpolar.decoders.common.tiles_jit import load_tile, store_tile
from torchpolar.decoders.linear.trellis.graph import (
    BACKWARD,
    FORWARD,
    TAIL_BITING,
    TRUNCATED,
    Trellis,
)
from torchpolar.decoders.linear.trellis.semiring_jit import (
    along,
    either,
    log_ratio,
    of_cost,
    read,
    skip,
    write,
)
from torchpolar.decoders.linear.trellis.step_jit import cross, price_labels
from torchpolar.runtime.jit import Switch, compiled, inline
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

TILE_FRAMES = 16  # two registers of AVX2, which share the reading of the tables


@inline
def _forward(
    trellis: Trellis, start: int, llr: Rows, prices: Rows, layer: Rows, exact: Switch
) -> Rows:
    """The weights of all layers, one after another from `layer`. Returns the last."""
    for state in range(trellis.sections[BACKWARD, 0, 1]):
        write(layer, state, of_cost(0.0 if state == start else CERTAIN, llr), exact)
    least = splat(0.0, llr)
    for step in range(len(trellis.positions)):
        after = skip(layer, trellis.sections[BACKWARD, step, 1], exact)
        price_labels(trellis, step, llr, least, prices, exact)
        least, layer = cross(trellis, FORWARD, step, (prices, layer, after), None, exact), after
    return layer


@inline
def _by_label(trellis: Trellis, step: int, rows: tuple[Rows, Rows, Rows], exact: Switch) -> None:
    """For each label, the weight of the paths through it, without its own price."""
    past, future, totals = rows
    for label in range(1 << trellis.positions.shape[1]):
        write(totals, label, of_cost(CERTAIN, totals), exact)
    first, degree = trellis.sections[FORWARD, step, 0], trellis.sections[FORWARD, step, 2]
    for number in range(trellis.sections[FORWARD, step, 1] * degree):
        source, label = trellis.edges[first + number, 0], trellis.edges[first + number, 1]
        through = along(read(past, source, exact), read(future, number >> (degree - 1), exact))
        write(totals, label, either(read(totals, label, exact), through, exact), exact)


@inline
def _by_bit(
    trellis: Trellis, step: int, start: int, rows: tuple[Rows, Rows, Rows], exact: Switch
) -> None:
    """The weights of 0 and of 1 at a step's positions, joined to those of earlier starts."""
    prices, totals, bits = rows
    width = trellis.positions.shape[1]
    for bit in range(width):
        for value in range(2):
            first, row = value << bit, value * trellis.length + trellis.positions[step, bit]
            weight = along(read(totals, first, exact), read(prices, first, exact))
            for label in range(first + 1, 1 << width):
                if (label >> bit) & 1 == value:
                    other = along(read(totals, label, exact), read(prices, label, exact))
                    weight = either(weight, other, exact)
            if start:
                weight = either(weight, read(bits, row, exact), exact)
            write(bits, row, weight, exact)


@compiled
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
    bits = advance(llr, length)
    prices = skip(bits, 2 * length, exact)
    totals, future = skip(prices, labels, exact), skip(prices, 2 * labels, exact)
    spare, layers = skip(future, trellis.widest, exact), skip(future, 2 * trellis.widest, exact)
    for position in range(channel.shape[1], length):
        llr[position] = 0.0
    for first in range(0, len(channel), lane_count(lanes)):
        frames = min(lane_count(lanes), len(channel) - first)
        load_tile(channel, first, frames, llr, limit)
        for start in range(trellis.widest if trellis.ends == TAIL_BITING else 1):
            past, least = _forward(trellis, start, llr, prices, layers, exact), splat(0.0, llr)
            for state in range(trellis.widest):
                allowed = state == start or trellis.ends == TRUNCATED
                write(future, state, of_cost(0.0 if allowed else CERTAIN, llr), exact)
            for step in range(len(trellis.positions) - 1, -1, -1):
                past = skip(past, -trellis.sections[BACKWARD, step, 1], exact)
                price_labels(trellis, step, llr, least, prices, exact)
                _by_label(trellis, step, (past, future, totals), exact)
                _by_bit(trellis, step, start, (prices, totals, bits), exact)
                least = cross(trellis, BACKWARD, step, (prices, future, spare), None, exact)
                future, spare = spare, future
        for position in range(length):
            zero, one = read(bits, position, exact), read(bits, length + position, exact)
            bits[position] = saturate(log_ratio(zero, one, exact), limit)
        store_tile(bits, first, frames, out)


def posteriors(channel: np.ndarray, trellis: Trellis, exact: bool, limit: float) -> np.ndarray:
    """The LLRs `[frames, trellis.length]`, up to ±`limit`, from a `channel` that holds no NaN."""
    lanes, out = Lanes(TILE_FRAMES), np.empty((len(channel), trellis.length), np.float32)
    labels = 2 ** trellis.positions.shape[1]
    weights = 2 * (trellis.length + labels + trellis.widest) + trellis.states
    memory = scratch(trellis.length + (1 + exact) * weights, lanes, np.float32)
    decode_tiles(channel, out, trellis, exact or None, limit, memory, lanes)
    return out
