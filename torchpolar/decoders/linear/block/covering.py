"""Information sets that, between them, avoid every pattern of t errors."""

import itertools
import math
import random

import numpy as np

from torchpolar.algebra.matrices import row_reduce
from torchpolar.codes.linear import LinearCode

MAX_PATTERNS, MAX_ENTRIES = 2**18, 2**22
_DRAWS = 8


def check_size(n: int, k: int, errors: int) -> None:
    """Limit the patterns, and the matrices of the fewest sets that could avoid them."""
    patterns = math.comb(n, errors)
    if patterns > MAX_PATTERNS or patterns * k * n > MAX_ENTRIES * math.comb(n - k, errors):
        raise ValueError(
            f"a covering of {errors} errors in a ({n},{k}) code is exponential in the errors, and "
            "past the limits of 2^18 patterns and 2^22 matrix entries; lower errors, or use "
            "OSDecoder"
        )


def correctable(code: LinearCode) -> int:
    """⌊(d − 1)/2⌋: the most errors for which all syndromes differ. Refused past the limits."""
    n, k, columns = code.n, code.k, _syndromes(code)
    seen, newest = {0}, [(0, 0)]  # a pattern's syndrome, and the position after its last error
    for errors in range(1, n - k + 1):
        heavier = []
        for syndrome, first in newest:
            for position in range(first, n):
                if (reached := syndrome ^ columns[position]) in seen:
                    return errors - 1
                seen.add(reached)
                heavier.append((reached, position + 1))
            if len(heavier) > MAX_PATTERNS:
                break
        check_size(n, k, errors)
        newest = heavier
    return 0


def greedy_covering(code: LinearCode, errors: int, seed: int) -> list[np.ndarray]:
    """Of a few random sets that avoid the first pattern left, each step takes the one that avoids
    most. A pattern that holds a whole codeword cannot be avoided, and is left out.
    """
    check_size(code.n, code.k, errors)
    columns, draw, chosen = _syndromes(code), random.Random(seed), list[np.ndarray]()
    patterns = itertools.combinations(range(code.n), errors)
    left = np.array([one for one in patterns if _independent(columns, one)], np.int64)
    while len(left):
        offers = []
        for _ in range(_DRAWS):
            keys = np.array([draw.random() for _ in range(code.n)])
            keys[left[0]] += 1
            order, inside = np.argsort(keys), np.zeros(code.n, bool)
            inside[order[row_reduce(code._generator[:, order])[1]]] = True
            offers.append((inside, inside[left].any(1)))
        inside, hit = min(offers, key=lambda pair: pair[1].sum())
        chosen.append(np.flatnonzero(inside))
        left = left[hit]
    return chosen


def _syndromes(code: LinearCode) -> list[int]:
    return [int.from_bytes(np.packbits(column).tobytes()) for column in code._checks.T]


def _independent(columns: list[int], positions: tuple[int, ...]) -> bool:
    basis: list[int] = []
    for position in positions:
        rest = columns[position]
        for earlier in basis:
            rest = min(rest, rest ^ earlier)
        basis.append(rest)
    return all(basis)
