"""Dynamic frozen symbols inside kernels.

Each lane keeps the value so far of every dynamic symbol, packed in `pending`. `dynamic` is the
schedule's `dynamic_tables`, or None for a code without such symbols, which compiles none of this.
"""

from typing import TypeAlias

import numpy as np

from torchpolar.algebra.packed import WORD, bit_of, word_of
from torchpolar.decoders.common.llr_jit import flip_sign
from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import Array, Rows, select

Dynamic: TypeAlias = tuple[Array, Array, Array, Array] | None  # a schedule's `dynamic_tables`


@inline
def pending_words(dynamic: Dynamic) -> int:
    if dynamic is not None:
        return len(dynamic[3])
    return 0


@inline
def start_coset(
    bits: Rows, pending: Rows, size: int, start: int, dynamic: tuple[Array, ...]
) -> None:
    """Start a leaf's word as that of its dynamic symbols."""
    before, positions, patterns, _ = dynamic
    for symbol in range(before[start], before[start + size]):
        one = (pending[word_of(symbol)] >> bit_of(symbol)) & 1 != 0
        pattern, last = select(one, patterns[symbol], 0), word_of(positions[symbol] - start)
        for word in range(last + 1):
            if word & last == word:
                bits[word_of(start) + word] ^= pattern


@inline
def open_coset(
    node: Rows, bits: Rows, pending: Rows, size: int, start: int, dynamic: tuple[Array, ...]
) -> None:
    """`start_coset`, and take that word out of the leaf's LLRs."""
    start_coset(bits, pending, size, start, dynamic)
    for row in range(size):
        node[row] = flip_sign(node[row], (bits[word_of(start + row)] >> bit_of(start + row)) << 31)


@inline
def feed(bits: Rows, pending: Rows, size: int, start: int, dynamic: tuple[Array, ...]) -> None:
    """Add a decided leaf to the dynamic symbols after it."""
    before, _, _, feeds = dynamic
    for word in range(word_of(before[start + size]), len(feeds)):
        total = pending[word]
        for first in range(start, start + size, WORD):
            rest = bits[word_of(first)] >> bit_of(first)
            for position in range(first, first + min(size, WORD)):
                total ^= (0 - (rest & 1)) & feeds[word, np.uint64(position)]
                rest >>= 1
        pending[word] = total
