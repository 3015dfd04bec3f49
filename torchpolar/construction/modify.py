"""New linear codes from old ones. Each takes any binary code of length up to 8192."""

from collections.abc import Iterable

import numpy as np

from torchpolar.algebra.matrices import null_space, row_reduce
from torchpolar.codes.constraints import index_mask
from torchpolar.codes.ends import sized
from torchpolar.codes.linear import LinearCode, as_linear
from torchpolar.codes.value import Generated


def dual(code: Generated) -> LinearCode:
    """The (n, n − k) code of the words that are orthogonal to all of `code`."""
    return LinearCode.from_parity_check(as_linear(code)._generator)


def systematic_form(code: Generated) -> LinearCode:
    """The same words, with the message in the first positions that determine a word.

    >>> systematic_form(LinearCode([[1, 1, 1], [0, 0, 1]])).systematic_positions
    (0, 2)
    """
    return LinearCode(row_reduce(as_linear(code)._generator)[0])


def shorten(code: Generated, positions: Iterable[int]) -> LinearCode:
    """The words that are 0 at these positions, without them. The distance does not fall."""
    generator, kept = _split(code, positions)
    messages = null_space(generator[:, ~kept].T).astype(np.float32)
    return LinearCode(messages @ generator[:, kept].astype(np.float32) % 2)


def puncture(code: Generated, positions: Iterable[int]) -> LinearCode:
    """All words without these positions. Each costs at most 1 of the distance.

    If two messages then share a word, the dimension falls.
    """
    generator, kept = _split(code, positions)
    return LinearCode(generator[row_reduce(generator[:, kept].T)[1]][:, kept])


def extend(code: Generated) -> LinearCode:
    """Each word followed by its parity, which raises an odd distance by 1."""
    generator = as_linear(code)._generator
    return LinearCode(np.hstack([generator, generator.sum(1, keepdims=True) % 2]))


def plotkin(first: Generated, second: Generated) -> LinearCode:
    """The words (a, a + b), with a from `first` and b from `second`: distance min(2·d_a, d_b)."""
    a, b = as_linear(first, "first")._generator, as_linear(second, "second")._generator
    if first.n != second.n:
        raise ValueError(f"first and second must have one length, got {first.n} and {second.n}")
    return LinearCode(np.block([[a, a], [np.zeros_like(b), b]]))


def _split(code: Generated, positions: Iterable[int]) -> tuple[np.ndarray, np.ndarray]:
    generator = as_linear(code)._generator
    kept = ~index_mask("positions", sized("positions", positions), code.n)
    if not kept.any():
        raise ValueError(f"positions must leave some of the {code.n} bits")
    return generator, kept
