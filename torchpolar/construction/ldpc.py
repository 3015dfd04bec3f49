"""An LDPC code to compare with."""

import random

import numpy as np

from torchpolar.algebra.matrices import MAX_SIDE
from torchpolar.codes.linear import LinearCode
from torchpolar.runtime import arguments

_TRIES = 20


def design_ldpc(n: int, k: int, *, degree: int = 3, seed: int = 0) -> LinearCode:
    """A code with `degree` checks on each bit, by progressive edge growth.

    Each new edge goes to a check as far from its bit as any, and among those to one with the
    fewest edges (Hu, Eleftheriou and Arnold). `seed` breaks the ties.

    >>> design_ldpc(24, 12).parity_check_matrix.sum(0).unique()
    tensor([3])
    """
    n = arguments.integer("n", n, 2, MAX_SIDE)
    k = arguments.integer("k", k, 1, n - 1)
    if arguments.integer("degree", degree, 1, min(n - k, 63)) % 2 == 0:
        raise ValueError(f"degree must be odd, or the checks would add up to zero; got {degree}")
    draw = random.Random(arguments.integer("seed", seed, 0))
    for _ in range(_TRIES):
        code = LinearCode.from_parity_check(_grow(n, n - k, degree, draw))
        if code.k == k:
            return code
    raise ValueError(f"found no {n - k} independent checks of degree {degree}; try another degree")


def _grow(n: int, checks: int, degree: int, draw: random.Random) -> np.ndarray:
    edges = np.full((n, degree), checks)  # an edge not yet placed leads to a spare check
    loads = np.zeros(checks, np.int64)
    for bit, edge in np.ndindex(n, degree):
        reached = np.zeros(checks + 1, bool)
        reached[edges[bit, :edge]] = True
        while True:
            wider = reached.copy()
            wider[edges[reached[edges].any(1)]] = True
            wider[checks] = False
            if wider[:checks].all() or (wider == reached).all():
                break
            reached = wider
        far = np.flatnonzero(~reached[:checks])
        far = far[loads[far] == loads[far].min()]
        edges[bit, edge] = far[int(draw.random() * len(far))]
        loads[edges[bit, edge]] += 1
    matrix = np.zeros((checks, n), np.int8)
    matrix[edges, np.arange(n)[:, None]] = 1
    return matrix
