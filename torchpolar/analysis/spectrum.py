"""The whole weight distribution of a code that is small, or whose dual is."""

import math
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import xlog1py, xlogy

from torchpolar.algebra.matrices import row_reduce
from torchpolar.algebra.packed import pack
from torchpolar.algebra.weights import from_dual
from torchpolar.analysis.values import real_values
from torchpolar.codes.ends import sized
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.value import MatrixCode
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Numbers

_MAX_WORDS = 2**28  # of 32 bits, over all the codewords that are listed
_MAX_LENGTH = 2**13
_AT_A_TIME = 12  # rows whose span is kept in memory


def weight_distribution(code: MatrixCode) -> list[int] | None:
    """The number of words of each weight from 0 to n, or None if listing them would take long."""
    if isinstance(code, ReedSolomon):
        raise TypeError("code must be binary; the distance of a ReedSolomon is n − k + 1")
    n, k = code.n, code.k
    if n > _MAX_LENGTH or 2 ** min(k, n - k, 64) * -(-n // 32) > _MAX_WORDS:
        return None
    if k <= n - k:
        return _listed(code.generator_matrix.numpy())
    return from_dual(_listed(row_reduce(code.parity_check_matrix.numpy())[0]))


def weight_enumerator(code: MatrixCode) -> list[int]:
    """The number of words of each weight from 0 to n.

    It lists the code or its dual, which is exponential in min(k, n − k): that power of two times
    ⌈n / 32⌉ may be up to 2^28, and n up to 8192.

    >>> import torchpolar as tp
    >>> weight_enumerator(tp.hamming(3))
    [1, 0, 0, 7, 7, 0, 0, 1]
    """
    if (counts := weight_distribution(code)) is None:
        raise ValueError(
            f"listing a ({code.n},{code.k}) code is exponential in min(k, n − k), and past the "
            "limits of 2^min(k, n − k)·⌈n / 32⌉ = 2^28 and n = 8192; use lowest_weight"
        )
    return counts


def macwilliams_transform(counts: Iterable[int]) -> list[int]:
    """The weight enumerator of a binary linear code's dual, from its own, for n up to 8192."""
    given = [arguments.integer("each of counts", count, 0) for count in sized("counts", counts)]
    arguments.integer("the number of counts", len(given), 2, _MAX_LENGTH + 1)
    if given[0] == 1 and sum(given).bit_count() == 1:
        dual = from_dual(given)
        # The division rounds down, so only whole counts reach this sum.
        if min(dual) >= 0 and sum(dual) * sum(given) == 2 ** (len(given) - 1):
            return dual
    raise ValueError(f"no linear code has the counts {reprlib.repr(given)}")


def undetected_error_probability(code: MatrixCode, crossover_probability: Numbers) -> Any:
    """Σ A_w·p^w·(1 − p)^(n − w) over w > 0: the chance that a BSC turns a word into another.

    It has the limits of `weight_enumerator`.
    """
    p = real_values("crossover_probability", crossover_probability, 0, 1)[..., None]
    terms = {w: math.log(count) for w, count in enumerate(weight_enumerator(code)) if w and count}
    weights, logs = np.array(list(terms)), np.array(list(terms.values()))
    return np.exp(logs + xlogy(weights, p) + xlog1py(code.n - weights, -p)).sum(-1)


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
