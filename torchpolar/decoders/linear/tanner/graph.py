"""Tanner graphs, and the sparse one of a polar code.

Stored weights are indexed by edge, so the graph of a code and the order of its edges never change.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

MAX_PRUNED_LENGTH = 2**14
MAX_EDGES = 2**22


class TannerGraph(NamedTuple):
    """Edge e meets `variables[e]`; check c has the edges from `starts[c]` to `starts[c + 1]`.

    The code bits are the first variables, and any others are hidden. Checks ascend by degree.
    """

    variables: np.ndarray
    starts: np.ndarray
    variable_count: int


def from_checks(checks: list[list[int]], variable_count: int) -> TannerGraph:
    ordered = sorted(filter(None, checks), key=len)
    starts = np.cumsum([0, *map(len, ordered)], dtype=np.int32)
    variables = np.array([variable for check in ordered for variable in check], np.int32)
    return TannerGraph(variables, starts, variable_count)


def from_matrix(matrix: np.ndarray) -> TannerGraph:
    if (edges := np.count_nonzero(matrix)) > MAX_EDGES:
        raise ValueError(f"the parity-check matrix has {edges} ones, past the limit of 2^22")
    return from_checks([np.flatnonzero(row).tolist() for row in matrix], matrix.shape[1])


def pruned(unfrozen: np.ndarray, constraints: dict[int, tuple[int, ...]]) -> TannerGraph:
    """The polar factor graph without the nodes that only pass messages on (Cammerer et al.).

    It drops hidden variables that are known to be zero, and eliminates a hidden variable that has
    at most two checks, or that a check of degree two makes equal to another variable.

    >>> graph = pruned(np.array([False, True, True, True]), {})
    >>> graph.variables.tolist(), graph.starts.tolist()
    ([0, 1, 2, 3], [0, 4])
    """
    length = len(unfrozen)
    if length > MAX_PRUNED_LENGTH:
        raise ValueError(f"a pruned graph needs n up to {MAX_PRUNED_LENGTH}, got {length}")
    checks, count = _factor_graph(unfrozen, constraints)
    meets: list[set[int]] = [set() for _ in range(count)]
    for number, check in enumerate(checks):
        for variable in check:
            meets[variable].add(number)

    def add(source: int, target: int) -> None:
        for variable in checks[source]:
            checks[target] ^= {variable}
            meets[variable] ^= {target}

    waiting = deque(range(length, count))
    while waiting:
        hidden = waiting.popleft()
        around = sorted(meets[hidden], key=lambda number: (len(checks[number]), number))
        if hidden < length or not around or (len(around) > 2 and len(checks[around[0]]) > 2):
            continue
        waiting.extend(sorted(set().union(*(checks[number] for number in around))))
        for other in around[1:]:
            add(around[0], other)
        for variable in checks[around[0]]:
            meets[variable].remove(around[0])
        checks[around[0]] = set()

    kept = [variable for variable in range(count) if variable < length or meets[variable]]
    renamed = {variable: number for number, variable in enumerate(kept)}
    return from_checks([sorted(renamed[one] for one in check) for check in checks], len(kept))


def _factor_graph(
    unfrozen: np.ndarray, constraints: dict[int, tuple[int, ...]]
) -> tuple[list[set[int]], int]:
    """A check for each XOR on the way from x to u, and for each frozen symbol."""
    count = length = len(unfrozen)
    wires, checks = list(range(length)), []
    for stage in reversed(range(length.bit_length() - 1)):
        for upper in range(length):
            if not upper >> stage & 1:
                checks.append({wires[upper], wires[upper + (1 << stage)], count})
                wires[upper], count = count, count + 1
    for symbol in np.flatnonzero(~unfrozen).tolist():
        checks.append({wires[term] for term in (symbol, *constraints.get(symbol, ()))})
    return checks, count
