"""Gaussian elimination on each frame's erased positions, with rows packed in 64-bit words."""

import numpy as np

from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.vector import Array

_ZERO, _ONE = np.uint64(0), np.uint64(1)
_NONE = -1


@inline
def _parity(word: np.uint64) -> np.uint64:
    for shift in (32, 16, 8, 4, 2, 1):
        word ^= word >> np.uint64(shift)
    return word & _ONE


@inline
def _holds(rows: Array, row: int, position: int) -> bool:
    return rows[row, position >> 6] >> np.uint64(position & 63) & _ONE == _ONE


@inline
def _first_one(rows: Array, row: int) -> int:
    for word in range(rows.shape[1] - 1):
        if rows[row, word] != _ZERO:
            for position in range(64 * word, 64 * word + 64):
                if _holds(rows, row, position):
                    return position
    return _NONE


@inline
def _substitute(sums: Array, erased: Array, ones: Array, rows: Array) -> None:
    """Each row keeps its erased terms, and in a last word the sum of its known ones."""
    for row in range(len(sums)):
        known = _ZERO
        for word in range(len(erased)):
            rows[row, word] = sums[row, word] & erased[word]
            known ^= sums[row, word] & ones[word]
        rows[row, len(erased)] = _parity(known)


@compiled
def solve_frames(
    sums: Array, erased: Array, ones: Array, out: tuple[Array, ...], rows: Array
) -> None:
    """`sums` has the parity checks, then a row for each message bit. `out` gets the message, the
    erased bits of the codeword, and for each frame its rank, or −1 if a check fails.
    """
    message, codeword, ranks = out
    checks, last = len(sums) - message.shape[1], sums.shape[1]
    for frame in range(len(erased)):
        _substitute(sums, erased[frame], ones[frame], rows)
        rank, consistent = 0, True
        for check in range(checks):
            pivot = _first_one(rows, check)
            if pivot == _NONE:
                consistent &= rows[check, last] == _ZERO
                continue
            rank += 1
            for row in range(len(rows)):
                if row != check and _holds(rows, row, pivot):
                    for word in range(pivot >> 6, last + 1):
                        rows[row, word] ^= rows[check, word]
        for check in range(checks):
            pivot = _first_one(rows, check)
            if pivot != _NONE:
                rows[check, pivot >> 6] ^= _ONE << np.uint64(pivot & 63)
                codeword[frame, pivot] = rows[check, last] * (_first_one(rows, check) == _NONE)
        for row in range(checks, len(rows)):
            message[frame, row - checks] = rows[row, last] * (_first_one(rows, row) == _NONE)
        ranks[frame] = rank if consistent else _NONE
