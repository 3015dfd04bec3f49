"""The plain ways to leave out positions of a polar code."""

import math

import numpy as np

from torchpolar.codes.ends import digit_reversal

PATTERNS = ("last", "bit-reversed", "punctured")


def mother_length(n: int) -> int:
    return max(2, 1 << (n - 1).bit_length())


def bit_reversal(length: int) -> np.ndarray:
    """Each index with its bits in reverse order.

    >>> bit_reversal(8).tolist()
    [0, 4, 2, 6, 1, 5, 3, 7]
    """
    return digit_reversal([2] * (length.bit_length() - 1))


def plain_copies(n: int, pattern: str) -> np.ndarray:
    """How often each position is sent: once, 0 times if punctured, or inf if shortened.

    "last" shortens the last positions, "bit-reversed" their reversals, and "punctured" drops the
    first ones. In each, the symbols of u with the same indices carry nothing.
    """
    copies = np.ones(length := mother_length(n))
    if pattern == "punctured":
        copies[: length - n] = 0
    else:
        copies[np.arange(n, length) if pattern == "last" else bit_reversal(length)[n:]] = math.inf
    return copies
