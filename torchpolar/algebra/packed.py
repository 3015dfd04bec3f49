"""Bit strings inside kernels: 32 positions a word, lowest first, and one string a lane."""

import numpy as np

from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import (
    Array,
    Rows,
    Vector,
    get_lane,
    pack_word,
    set_lane,
    splat,
    unpack_word,
)

WORD = 32


def word_count(bits: int) -> int:
    """Words that hold this many bits."""
    return -(-bits // WORD)


def pack(bits: np.ndarray) -> np.ndarray:
    """Bits `[..., n]` as int32 words."""
    padded = np.zeros((*bits.shape[:-1], word_count(bits.shape[-1]) * WORD), np.uint8)
    padded[..., : bits.shape[-1]] = bits
    return np.packbits(padded, axis=-1, bitorder="little").view("<i4")


def find_runs(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Rows (source, target, length) for `move_runs`, none of which crosses a word's edge."""
    starts = (sources % WORD == 0) | (targets % WORD == 0)
    starts |= (np.diff(sources, prepend=-2) != 1) | (np.diff(targets, prepend=-2) != 1)
    first = np.flatnonzero(starts)
    lengths = np.diff(first, append=len(sources))
    return np.stack([sources[first], targets[first], lengths], axis=1).astype(np.int32)


@inline
def word_of(position: int) -> int:
    return position >> 5


@inline
def bit_of(position: int) -> int:
    return position & (WORD - 1)


@inline
def low_bits(count: int) -> int:
    """A word whose lowest `count` bits, or all 32, are set."""
    return (1 << min(count, WORD)) - 1


@inline
def clear(words: Rows, bits: int) -> None:
    for word in range(word_of(bits + WORD - 1)):
        words[word] = 0


@inline
def parity(word: Vector) -> Vector:
    """The XOR of the 32 bits of each lane, 0 or 1."""
    word ^= word >> 16
    word ^= word >> 8
    word ^= word >> 4
    word ^= word >> 2
    return (word ^ (word >> 1)) & 1


@inline
def dot(words: Rows, matrix: Array, row: int) -> Vector:
    """Each lane's product over GF(2) with one row of a packed matrix."""
    total = splat(0, words)
    for word in range(matrix.shape[1]):
        total ^= words[word] & matrix[row, word]
    return parity(total)


@inline
def transform(source: Rows, target: Rows, count: int) -> None:
    """target = source · F^⊗m over `count` words, which may be the same rows.

    A string shorter than a word is padded with zeros, which the transform keeps.
    """
    for index in range(count):
        word = source[index]
        word ^= (word >> 1) & 0x55555555
        word ^= (word >> 2) & 0x33333333
        word ^= (word >> 4) & 0x0F0F0F0F
        word ^= (word >> 8) & 0x00FF00FF
        target[index] = word ^ (word >> 16)
    half = 1
    while half < count:
        for pair in range(count >> 1):
            left = pair + (pair & -half)
            target[left] ^= target[left + half]
        half *= 2


@inline
def move_runs(source: Rows, target: Rows, runs: Array) -> None:
    """OR the runs of `find_runs` from one string into another."""
    for run in range(len(runs)):
        origin, destination, length = runs[run, 0], runs[run, 1], runs[run, 2]
        piece = (source[word_of(origin)] >> bit_of(origin)) & low_bits(length)
        target[word_of(destination)] |= piece << bit_of(destination)


@inline
def read_lane(words: Rows, lane: int, bits: Array, frame: int) -> None:
    """Pack the int8 row `bits[frame]` into a lane."""
    whole = word_of(bits.shape[1])
    for word in range(whole):
        set_lane(words, word, lane, pack_word(bits, frame, word * WORD))
    if bit_of(bits.shape[1]):
        rest = 0
        for position in range(whole * WORD, bits.shape[1]):
            rest |= bits[frame, position] << bit_of(position)
        set_lane(words, whole, lane, rest)


@inline
def write_lane(words: Rows, lane: int, bits: Array, frame: int) -> None:
    """Unpack a lane into the int8 row `bits[frame]`."""
    whole = word_of(bits.shape[1])
    for word in range(whole):
        unpack_word(bits, frame, word * WORD, get_lane(words, word, lane))
    for position in range(whole * WORD, bits.shape[1]):
        bits[frame, position] = (get_lane(words, whole, lane) >> bit_of(position)) & 1
