"""Choosing which positions of a long code to keep, so that data blocks feed few parities."""

import numpy as np

from torchpolar.algebra.matrices import row_reduce
from torchpolar.algebra.words import from_words, to_words

_MAX_TRIALS = 20_000
_SEARCH_WORDS = 2**23  # that all the trials may touch
_TOLERANCE = 0.12  # ones for each data block that the first trials may add


def lightest_subcode(parent: np.ndarray, k: int, checks: int) -> np.ndarray:
    """The parity matrix `[k, checks]` of a shortened subcode of the code with these checks.

    It anneals the choice of parity positions, by accepting what is worse within a falling
    threshold. Those beyond the parent's rank are spare: their checks are ours to choose.
    """
    matrix, pivots = row_reduce(parent)
    rank, length = matrix.shape
    others = matrix[:, np.setdiff1d(np.arange(length), pivots)]
    # Every other position as a sum of the pivots. The first of them are the spare parities.
    columns = to_words(np.pad(others.T, ((0, 0), (0, checks - rank))))
    units = to_words(np.eye(checks, dtype=np.int8))
    trials = min(_MAX_TRIALS, _SEARCH_WORDS // (columns.size * (1 + checks - rank)))
    moves = np.random.PCG64(0).random_raw((trials, 2)) % np.array([len(columns), checks], np.uint64)
    cost, best = _lightest(columns, units[rank:], k)
    least = cost
    for number, (row, place) in enumerate(moves.tolist()):
        if place >= rank:
            trial = columns.copy()
            trial[[row, place - rank]] = columns[[place - rank, row]]
        elif (holds := columns[:, place // 64] >> place % 64 & 1)[row]:
            holds[row] = 0  # this position and that pivot change roles
            trial = columns ^ holds[:, None] * (columns[row] ^ units[place])
        else:
            continue
        ones, rows = _lightest(trial, units[rank:], k)
        if ones <= cost + _TOLERANCE * k * (1 - number / trials):
            columns, cost = trial, ones
            if ones < least:
                least, best = ones, rows
    return from_words(best, checks)


def _lightest(columns: np.ndarray, spares: np.ndarray, k: int) -> tuple[int, np.ndarray]:
    """A data block feeds a spare parity, or two, where their columns cancel more than they add."""
    rows, additions = columns[len(spares) :], columns[: len(spares)] ^ spares
    weights = np.bitwise_count(rows).sum(1)
    for addition in (*additions, *(additions[1:] ^ additions[:-1])):
        changed = np.bitwise_count(rows ^ addition).sum(1)
        rows = np.where((changed < weights)[:, None], rows ^ addition, rows)
        weights = np.minimum(weights, changed)
    kept = np.argsort(weights, kind="stable")[:k]
    return int(weights[kept].sum()), rows[kept]
