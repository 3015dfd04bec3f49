"""Interleavers, as permutations: bit i of the output is bit `interleaver[i]` of the input."""

import math
import random
from collections.abc import Sequence

import numpy as np

from torchpolar.codes.constraints import index_mask
from torchpolar.codes.ends import sized
from torchpolar.codes.structured import MAX_LENGTH
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Indices

MAX_SPREAD_LENGTH = 2**16
_SWAPS = 10_000


def block_interleaver(n: int, rows: int) -> tuple[int, ...]:
    """Write n bits into this many rows, and read them by columns.

    >>> block_interleaver(6, 2)
    (0, 3, 1, 4, 2, 5)
    """
    n = arguments.integer("n", n, 1, MAX_LENGTH)
    if n % arguments.integer("rows", rows, 1, n):
        raise ValueError(f"rows must divide n = {n}, got {rows}")
    return tuple(np.arange(n).reshape(rows, -1).T.ravel().tolist())


def polynomial_interleaver(n: int, coefficients: Sequence[int]) -> tuple[int, ...]:
    """i ↦ f_1·i + f_2·i² + … modulo n. LTE's interleavers are quadratic.

    >>> polynomial_interleaver(8, (1, 2))
    (0, 3, 2, 5, 4, 7, 6, 1)
    """
    indices = np.arange(arguments.integer("n", n, 1, MAX_LENGTH))
    values = np.zeros_like(indices)
    for coefficient in list(sized("coefficients", coefficients))[::-1]:
        values = (values + arguments.integer("a coefficient", coefficient, 0) % n) * indices % n
    if len(np.unique(values)) < n:
        raise ValueError(f"coefficients {list(coefficients)} give no permutation modulo {n}")
    return tuple(values.tolist())


def spread_interleaver(n: int, spread: int | None = None, seed: int = 0) -> tuple[int, ...]:
    """An S-random permutation: 0 < |i − j| < S implies |π(i) − π(j)| ≥ S, for n up to 2^16.

    By default S is ⌊√(n/4)⌋; the search seldom ends above √(n/2). With S = 1 it is any random one.
    """
    n = arguments.integer("n", n, 1, MAX_SPREAD_LENGTH)
    spread = max(1, math.isqrt(n // 4)) if spread is None else spread
    spread = arguments.integer("spread", spread, 1, math.isqrt(n))
    draw = random.Random(arguments.integer("seed", seed, 0))
    order = np.argsort([draw.random() for _ in range(n)], kind="stable")

    def crowded(index: int) -> bool:
        near = order[max(0, index - spread + 1) : index + spread]
        return bool((abs(near - order[index]) < spread).sum() > 1)

    for index in range(n):  # a swap is kept only if both places are then in order
        if not crowded(index):
            continue
        for _ in range(_SWAPS):
            pair = [index, int(draw.random() * n)]
            order[pair] = order[pair[::-1]]
            if not any(map(crowded, pair)):
                break
            order[pair] = order[pair[::-1]]
        else:
            raise ValueError(f"found no permutation of {n} with spread {spread}; lower it")
    return tuple(order.tolist())


def as_permutation(interleaver: Indices, n: int) -> np.ndarray:
    """A user's interleaver of n bits, checked."""
    interleaver = sized("interleaver", interleaver)
    if not index_mask("interleaver", interleaver, n).all():
        raise ValueError(f"interleaver must hold 0 to {n - 1}, got {len(interleaver)} indices")
    return np.array([int(index) for index in interleaver], np.int64)
