"""Tal and Vardy's greedy merges: always the one that changes the capacity least."""

import math

import numpy as np

from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.vector import Array

_WEIGHT, _FLIP, _ENTROPY, _COST = range(4)  # the rows of a table with a column for each component


@inline
def _entropy(p: float) -> float:
    return -p * math.log(p) - (1 - p) * math.log1p(-p) if p > 0 else 0.0


@inline
def _joined(table: Array, at: int, after: int) -> tuple[float, float]:
    """Degrading: two neighbours become one, of this weight and flip."""
    weight = table[_WEIGHT, at] + table[_WEIGHT, after]
    return weight, table[_FLIP, at] + table[_WEIGHT, after] / weight * (
        table[_FLIP, after] - table[_FLIP, at]
    )


@inline
def _share(table: Array, before: int, at: int, after: int) -> float:
    """Upgrading: a component is split between its neighbours, this share to the later one."""
    span = table[_FLIP, after] - table[_FLIP, before]
    return min((table[_FLIP, at] - table[_FLIP, before]) / span, 1.0) if span > 0 else 0.0


@inline
def _cost(table: Array, before: int, at: int, after: int, upgrade: bool) -> float:
    if after < 0 or (upgrade and before < 0):
        return math.inf
    entropy = table[_ENTROPY]
    if upgrade:
        share = _share(table, before, at, after)
        return table[_WEIGHT, at] * (
            entropy[at] - (1 - share) * entropy[before] - share * entropy[after]
        )
    weight, flip = _joined(table, at, after)
    return (
        weight * _entropy(flip)
        - table[_WEIGHT, at] * entropy[at]
        - table[_WEIGHT, after] * entropy[after]
    )


@inline
def _set_cost(table: Array, winners: Array, at: int, cost: float) -> None:
    """`winners` is a tournament over the components, with the cheapest at 1."""
    table[_COST, at], node = cost, (at + table.shape[1]) // 2
    while node:
        left, right = winners[2 * node], winners[2 * node + 1]
        winners[node], node = (
            left if table[_COST, left] <= table[_COST, right] else right,
            node // 2,
        )


@compiled
def merge_components(table: Array, links: Array, winners: Array, size: int, upgrade: bool) -> None:
    """Leave `size` components; the others get the weight 0."""
    count, earlier, later = table.shape[1], links[0], links[1]
    for at in range(count):
        table[_ENTROPY, at] = _entropy(table[_FLIP, at])
        earlier[at], later[at], winners[count + at] = at - 1, at + 1 if at + 1 < count else -1, at
    for at in range(count):
        _set_cost(table, winners, at, _cost(table, earlier[at], at, later[at], upgrade))
    for _ in range(count - size):
        at = winners[1]
        before, after = earlier[at], later[at]
        if upgrade:
            share = _share(table, before, at, after)
            table[_WEIGHT, before] += table[_WEIGHT, at] * (1 - share)
            table[_WEIGHT, after] += table[_WEIGHT, at] * share
        else:
            table[_WEIGHT, after], table[_FLIP, after] = _joined(table, at, after)
            table[_ENTROPY, after] = _entropy(table[_FLIP, after])
        table[_WEIGHT, at], earlier[after] = 0, before
        _set_cost(table, winners, at, math.inf)
        _set_cost(table, winners, after, _cost(table, before, after, later[after], upgrade))
        if before >= 0:
            later[before] = after
            _set_cost(table, winners, before, _cost(table, earlier[before], before, after, upgrade))


def merged(
    weights: np.ndarray, flips: np.ndarray, size: int, upgrade: bool
) -> tuple[np.ndarray, np.ndarray]:
    """At most `size` ≥ 2 components, from positive weights whose flips ascend."""
    count = len(weights)
    table = np.stack([weights, flips, np.empty(count), np.full(count, np.inf)])
    merge_components(
        table, np.empty((2, count), np.int64), np.zeros(2 * count, np.int64), size, upgrade
    )
    left = table[_WEIGHT] > 0
    return table[_WEIGHT, left], table[_FLIP, left]
