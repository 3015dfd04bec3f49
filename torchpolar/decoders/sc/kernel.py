"""Compiled SC decoding: a frame in each lane, or one frame with its positions in the lanes."""

from typing import Any

import numpy as np

from torchpolar.algebra.packed import WORD, clear, parity, word_count
from torchpolar.codes.layout import Layout
from torchpolar.decoders.cosets_kernel import pending_words
from torchpolar.decoders.schedule import (
    PARITY,
    RATE_0,
    REPETITION,
    Schedule,
)
from torchpolar.decoders.tiles_kernel import load_tile, store_decisions, tile_lanes
from torchpolar.decoders.tree_kernel import (
    decide,
    find_weakest,
    flip_node,
    flip_position,
    read_message,
    shared_step,
    step_at,
)
from torchpolar.runtime.jit import Switch, inline, kernel
from torchpolar.runtime.vector import (
    NATIVE_LANES,
    Array,
    Lanes,
    Rows,
    advance,
    lane_count,
    rows_of,
    scratch,
    splat,
)

_MAX_CACHED_LENGTH = 2**14  # a longer tile falls out of the cache


@inline
def _repetition(node: Rows, bits: Rows, size: int, start: int) -> None:
    """Sum in the order of the tree, so that rounding is that of bit-by-bit decoding."""
    half = size >> 1
    while half:
        for row in range(half):
            node[row] += node[half + row]
        half >>= 1
    flip_node(bits, size, start, node[0] < 0.0)


@inline
def _walk(
    llr: Rows, bits: Rows, pending: Rows, schedule: Array, dynamic: Any, exact: Switch
) -> None:
    for row in range(len(schedule)):
        operation, size, start = step = step_at(schedule, row)
        node = advance(llr, size)
        if shared_step(llr, bits, pending, step, exact, dynamic):
            continue
        if operation == REPETITION:
            _repetition(node, bits, size, start)
        elif operation != RATE_0:
            decided = decide(node, bits, size, start)
            if operation == PARITY:
                _, weakest = find_weakest(node, size, splat(-1, bits))
                flip_position(bits, size, start, weakest, parity(decided) != 0)


@kernel
def decode_tiles(
    channel: Array,
    message: Array,
    codeword: Array,
    success: Array,
    schedule: Array,
    dynamic: Any,
    exact: Switch,
    llr_max: float,
    systematic: bool,
    runs: Array,
    checks: Array,
    floats: Array,
    integers: Array,
    lanes: Lanes,
) -> bool:
    length, words = channel.shape[1], checks.shape[1]
    llr, bits = rows_of(floats, lanes), rows_of(integers, lanes)
    u, payload = advance(bits, words), advance(bits, 2 * words)
    pending = advance(bits, 3 * words)
    for first in range(0, len(channel), lane_count(lanes)):
        frames = min(lane_count(lanes), len(channel) - first)
        if load_tile(channel, first, frames, advance(llr, length), llr_max):
            return False
        clear(bits, length)
        clear(pending, WORD * pending_words(dynamic))
        _walk(llr, bits, pending, schedule, dynamic, exact)
        failed = read_message(bits, u, payload, systematic, runs, checks)
        store_decisions(payload, bits, failed, first, frames, (message, codeword, success))
    return True


def decode_compiled(
    channel: np.ndarray,
    outputs: tuple[np.ndarray, np.ndarray, np.ndarray],
    layout: Layout,
    schedule: Schedule,
    exact: bool,
    llr_max: float,
) -> bool:
    """Fill (message, codeword, success); a codeword of no columns is skipped. False on NaN."""
    lanes = tile_lanes(len(channel) > NATIVE_LANES // 4 and layout.length <= _MAX_CACHED_LENGTH)
    return decode_tiles(
        channel,
        *outputs,
        schedule.table,
        schedule.kernel_tables,
        exact or None,
        llr_max,
        layout.systematic,
        layout.runs_to_message,
        layout.packed_checks,
        scratch(2 * layout.length, lanes, np.float32),
        scratch(4 * word_count(layout.length), lanes, np.int32),
        lanes,
    )
