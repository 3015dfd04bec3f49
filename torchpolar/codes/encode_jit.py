"""The compiled polar encoder: a frame in each lane."""

import numpy as np

from torchpolar.algebra.packed import (
    WORD,
    bit_of,
    clear,
    dot,
    move_runs,
    read_lane,
    transform,
    word_count,
    word_of,
    write_lane,
)
from torchpolar.codes.layout import Layout
from torchpolar.runtime.jit import compiled
from torchpolar.runtime.threads import for_each_slice
from torchpolar.runtime.vector import NATIVE_LANES, Array, Lanes, advance, rows_of, scratch

_LANES = Lanes(NATIVE_LANES)


@compiled
def encode_tiles(
    message: Array,
    codeword: Array,
    runs: Array,
    checks: Array,
    check_positions: Array,
    unfrozen: Array,
    systematic_rounds: int,
    memory: Array,
    lanes: Lanes,
) -> None:
    words = len(unfrozen)
    carrier = rows_of(memory, lanes)
    u, x = advance(carrier, words), advance(carrier, 2 * words)
    for first in range(0, len(message), NATIVE_LANES):
        frames = min(NATIVE_LANES, len(message) - first)
        for lane in range(frames):
            read_lane(x, lane, message, first + lane)
        clear(carrier, words * WORD)
        move_runs(x, carrier, runs)
        for check in range(len(checks)):
            position = check_positions[check]
            carrier[word_of(position)] |= dot(carrier, checks, check) << bit_of(position)
        for word in range(words):
            u[word] = carrier[word]
        for _ in range(systematic_rounds + 1):
            transform(u, x, words)
            for word in range(words):
                u[word] ^= (x[word] ^ carrier[word]) & unfrozen[word]
        for lane in range(frames):
            write_lane(x, lane, codeword, first + lane)


def encode_compiled(layout: Layout, message: np.ndarray) -> np.ndarray:
    """Bits `[frames, k]` of any dtype to int8 codewords."""
    codeword = np.empty((len(message), layout.length), np.int8)

    def encode(part: slice) -> None:
        encode_tiles(
            np.ascontiguousarray(message[part], np.int8),
            codeword[part],
            layout.runs_to_carrier,
            layout.packed_computed,
            layout.computed_positions,
            layout.packed_unfrozen,
            layout.systematic_rounds,
            scratch(3 * word_count(layout.length), _LANES, np.int32),
            _LANES,
        )

    least = max(NATIVE_LANES, 2**21 // layout.length)
    for_each_slice(encode, len(message), least, 4 * least)
    return codeword
