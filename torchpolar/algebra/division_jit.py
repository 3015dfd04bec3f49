"""Division by a fixed polynomial over GF(2^m): a shift register of symbols packed in words."""

from typing import NamedTuple

import numpy as np

from torchpolar.algebra.field import GF
from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.threads import for_each_slice
from torchpolar.runtime.vector import Array

_WORD = np.uint64(64)


class Divider(NamedTuple):
    """`multiples[a]` is a times the divisor without its leading term, highest degree first."""

    multiples: Array
    width: int  # bits for each symbol
    degree: int


def divider_for(field: GF, divisor: np.ndarray) -> Divider:
    """For a monic polynomial, highest degree first."""
    width, degree = 8 if field.order <= 256 else 16, len(divisor) - 1
    symbols = np.zeros(
        (field.order, -(-max(degree, 1) * width // 64) * 64 // width), f">u{width // 8}"
    )
    for bit in range(field.degree):  # multiplication is linear in the bits
        symbols[1 << bit : 2 << bit, :degree] = symbols[: 1 << bit, :degree] ^ field.multiply(
            divisor[1:], 1 << bit
        )
    return Divider(symbols.view(">u8").astype(np.uint64), width, degree)


@inline
def shifted_remainder(divider: Divider, symbols: Array, register: Array, out: Array) -> None:
    """out = symbols(x)·x^degree modulo the divisor. `register` is like a row of `multiples`."""
    width, last = np.uint64(divider.width), len(register) - 1
    for word in range(len(register)):
        register[word] = 0
    top = np.uint64(0)  # the first word, which each step waits for, stays out of memory
    for symbol in symbols:
        multiple = divider.multiples[(top >> (_WORD - width)) ^ np.uint64(symbol)]
        carry = np.uint64(0)
        for word in range(last, 0, -1):
            old = register[word]
            register[word], carry = (old << width | carry) ^ multiple[word], old >> (_WORD - width)
        top = (top << width | carry) ^ multiple[0]
    register[0] = top
    for index in range(divider.degree):
        offset = np.uint64(index) * width
        out[index] = (register[offset // _WORD] << offset % _WORD) >> (_WORD - width)


@compiled
def append_remainders(words: Array, divider: Divider, register: Array) -> None:
    k = words.shape[1] - divider.degree
    for frame in range(len(words)):
        shifted_remainder(divider, words[frame, :k], register, words[frame, k:])


def encode_systematic(divider: Divider, message: np.ndarray) -> np.ndarray:
    """Field elements `[frames, k]` to int32 multiples of the divisor that start with them."""
    words = np.empty((len(message), message.shape[1] + divider.degree), np.int32)

    def encode(part: slice) -> None:
        words[part, : message.shape[1]] = message[part]
        append_remainders(words[part], divider, np.empty_like(divider.multiples[0]))

    least = max(1, 2**16 // (words.shape[1] * divider.multiples.shape[1]))
    for_each_slice(encode, len(words), least, 64 * least)
    return words
