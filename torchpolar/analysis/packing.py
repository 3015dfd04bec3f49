"""How large a code of a given distance can be."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from torchpolar.analysis.capacity import entropy
from torchpolar.analysis.values import real_values
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Numbers

BOUNDS = ("hamming", "singleton", "griesmer", "gilbert-varshamov", "zyablov")
MAX_LENGTH, MAX_ALPHABET, _LONGEST_INNER = 2**16, 2**16, 256


def dimension_bound(bound: str, n: int, d: int, q: int = 2) -> int:
    """A bound on the greatest k of a linear (n, k) code over GF(q) with distance at least d.

    "hamming", "singleton" and "griesmer" are upper bounds. "gilbert-varshamov" is a lower one, and
    so is "zyablov": the best concatenation of a Reed–Solomon code with an inner code on the
    Gilbert–Varshamov bound, of up to 256 symbols. n and q may be up to 2^16.

    >>> dimension_bound("gilbert-varshamov", 23, 7), dimension_bound("hamming", 23, 7)
    (7, 12)
    """
    arguments.choice("bound", bound, BOUNDS)
    n, q = arguments.integer("n", n, 1, MAX_LENGTH), arguments.integer("q", q, 2, MAX_ALPHABET)
    d = arguments.integer("d", d, 1, n)
    if bound == "singleton":
        return n - d + 1
    if bound == "hamming":
        return n - _digits(_nth(_balls(n, q), (d + 1) // 2) - 1, q)
    if bound == "gilbert-varshamov":
        return n - _digits(_nth(_balls(n - 1, q), d - 1), q)
    if bound == "zyablov":
        return max(_concatenated(n, d, q))
    k = 0
    while n >= d:  # a residual code has one dimension less, d symbols less, and distance ⌈d/q⌉
        n, d, k = n - d, -(-d // q), k + 1
    return k


def rate_bound(bound: str, relative_distance: Numbers, q: int = 2) -> Any:
    """The limit of `dimension_bound` / n as n grows, with d / n at `relative_distance`.

    >>> f"{rate_bound('gilbert-varshamov', 0.11):.3f}"
    '0.500'
    """
    arguments.choice("bound", bound, BOUNDS)
    delta = real_values("relative_distance", relative_distance, 0, 1)
    q = arguments.integer("q", q, 2, MAX_ALPHABET)
    widest = 1 - 1 / q

    def outside_ball(radius: Any) -> Any:
        radius = np.minimum(radius, widest)
        return np.maximum(0, 1 - (entropy(radius) + radius * math.log2(q - 1)) / math.log2(q))

    def zyablov(whole: float) -> float:
        if not 0 < whole < widest:
            return float(whole == 0)
        found = minimize_scalar(
            lambda inner: outside_ball(inner) * (whole / inner - 1),
            bounds=(whole, widest),
            options={"xatol": 1e-10},
        )
        return -float(found.fun)

    if bound == "zyablov":
        return np.vectorize(zyablov, otypes=[float])(delta)[()]
    if bound in ("singleton", "griesmer"):
        return np.maximum(0, 1 - delta / (1 if bound == "singleton" else widest))
    return outside_ball(delta / 2 if bound == "hamming" else delta)


def _balls(n: int, q: int) -> Iterator[int]:
    """The number of words of weight below 0, 1, …, n + 1."""
    total, shell = 0, 1
    for weight in range(n + 2):
        yield total
        total, shell = total + shell, shell * (n - weight) * (q - 1) // (weight + 1)


def _nth(values: Iterator[int], index: int) -> int:
    return next(itertools.islice(values, index, None))


def _digits(number: int, q: int) -> int:
    """The least r with q^r > number."""
    digits = max(0, int(math.log(number or 1, q)) - 1)
    while q**digits <= number:
        digits += 1
    return digits


def _concatenated(n: int, d: int, q: int) -> Iterator[int]:
    """The dimension that each inner length and distance gives."""
    yield 1
    for length in range(1, min(n, _LONGEST_INNER) + 1):
        for distance, ball in enumerate(_balls(length - 1, q), start=1):
            if (size := length - _digits(ball, q)) > 0:
                yield size * (min(n // length, q**size) + 1 + -d // distance)
