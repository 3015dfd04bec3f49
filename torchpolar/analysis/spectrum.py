"""The whole weight distribution of a code that is small, or whose dual is."""

from typing import Any

import numpy as np

from torchpolar.algebra.matrices import row_reduce
from torchpolar.algebra.packed import pack
from torchpolar.codes.reed_solomon import ReedSolomon

_MAX_WORDS = 2**28  # of 32 bits, over all the codewords that are listed
_MAX_LENGTH = 2**13
_AT_A_TIME = 12  # rows whose span is kept in memory


def weight_distribution(code: Any) -> list[int] | None:
    """The number of words of each weight from 0 to n, or None if listing them would take long."""
    if isinstance(code, ReedSolomon):
        raise TypeError("code must be binary; the distance of a ReedSolomon is n − k + 1")
    n, k = code.n, code.k
    if n > _MAX_LENGTH or 2 ** min(k, n - k, 64) * -(-n // 32) > _MAX_WORDS:
        return None
    if k <= n - k:
        return _listed(code.generator_matrix.numpy())
    return _mac_williams(_listed(row_reduce(code.parity_check_matrix.numpy())[0]))


def _listed(rows: np.ndarray) -> list[int]:
    packed, counts = pack(rows).view(np.uint32), np.zeros(rows.shape[1] + 1, np.int64)
    span = np.zeros((packed.shape[1], 1), np.uint32)
    for row in packed[:_AT_A_TIME]:
        span = np.hstack([span, span ^ row[:, None]])
    others = packed[_AT_A_TIME:]
    for number in range(2 ** len(others)):  # a Gray code, which changes one row at a time
        if number:
            span ^= others[(number & -number).bit_length() - 1][:, None]
        counts += np.bincount(np.bitwise_count(span).sum(0, dtype=np.int32), minlength=len(counts))
    return counts.tolist()


def _mac_williams(dual: list[int]) -> list[int]:
    """A code's distribution from its dual's, by the recurrence of the Krawtchouk polynomials."""
    n = len(dual) - 1
    totals = [0] * (n + 1)
    for weight, count in enumerate(dual):
        before, value = 0, count
        for j in range(n + 1 if count else 0):
            totals[j] += value
            before, value = value, ((n - 2 * weight) * value - (n - j + 1) * before) // (j + 1)
    return [total // sum(dual) for total in totals]
