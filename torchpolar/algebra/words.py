"""Rows of bits as NumPy rows of 64-bit words, the first bit lowest."""

import numpy as np


def to_words(bits: np.ndarray) -> np.ndarray:
    """`[rows, n]` to uint64 `[rows, ⌈n/64⌉]`."""
    padded = np.zeros((len(bits), -(-bits.shape[1] // 64) * 64), np.uint8)
    padded[:, : bits.shape[1]] = bits
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


def from_words(words: np.ndarray, n: int) -> np.ndarray:
    """The inverse of `to_words`, as int8."""
    octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=n, bitorder="little").view(np.int8)
