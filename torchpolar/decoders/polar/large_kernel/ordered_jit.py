"""Ordered statistics on words of up to 64 bits, each held in one integer.

A candidate is its *errors*, the positions where it differs from the hard decisions. Those within
`space.order` flips of the most reliable basis are visited depth first, cheapest flips first, and
a branch ends when its flips alone cost too much.
"""

import numpy as np

from torchpolar.algebra.weights import ones_in
from torchpolar.decoders.linear.ordered.basis_jit import rank_positions, tabulate_costs
from torchpolar.decoders.linear.ordered.search_jit import Workspace, word_cost
from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import Array

BLOCK_ORDER = 4


@inline
def prepare(rows: Array, llr: Array, space: Workspace) -> int:
    """Reduce `rows` so that row r alone has the r-th least reliable position of the basis.

    Returns the hard decisions.
    """
    rank_positions(llr, space)
    reduced, left, hard = space.matrix[0, : len(rows)], len(rows), 0
    for row in range(len(rows)):
        reduced[row] = rows[row, 0]
    for place in range(len(llr)):
        position, pivot = space.ranked[place], left - 1
        while pivot >= 0 and not reduced[pivot] >> position & 1:
            pivot -= 1
        if pivot >= 0:
            left -= 1
            added, reduced[pivot] = reduced[pivot], reduced[left]
            for row in range(len(reduced)):
                reduced[row] ^= added if reduced[row] & 1 << position else 0
            reduced[left], space.basis[left] = added, position
            space.row_costs[left] = space.magnitudes[position]
        hard |= (1 if llr[place] < 0 else 0) << place
        space.others[place] = place
    space.rank[0] = len(rows)
    tabulate_costs(len(llr), space)
    return hard


@inline
def _start(errors: int, space: Workspace) -> None:
    """The walk starts at the pattern of this coset that has no error in the basis."""
    first = errors
    for row in range(space.rank[0]):
        first ^= space.matrix[0, row] & -(errors >> space.basis[row] & 1)
    space.sums[0, 0] = first


@inline
def _step(depth: int, deepest: int, bound: float, space: Workspace) -> int:
    """Move to the next pattern whose flips cost less than `bound`. Returns its depth, or −1."""
    row = space.path[depth - 1] + 1 if depth else 0
    while depth >= 0:
        if depth < deepest and row < space.rank[0]:
            space.costs[depth + 1] = space.costs[depth] + space.row_costs[row]
            if space.costs[depth + 1] < bound:
                space.sums[depth + 1, 0] = space.sums[depth, 0] ^ space.matrix[0, row]
                space.path[depth] = row
                return depth + 1
        depth -= 1
        row = space.path[max(depth, 0)] + 1
    return depth


@inline
def symbol_llr(hard: int, reader: int, space: Workspace) -> tuple[float, int]:
    """The max-log LLR of the XOR of a codeword's bits at `reader`, and the candidates weighed.

    This is Miloslavskaya's approximate kernel processing (§3.3.2). The last flip has its own loop.
    """
    rows, flips, tables, best = space.matrix[0], space.row_costs, space.tables, space.best
    _start(hard, space)
    best[0] = best[1] = np.inf
    best[ones_in((space.sums[0, 0] ^ hard) & reader) & 1] = word_cost(tables, 0, space.sums[0, 0])
    depth, visited, bound, k = 0, 1, np.float32(np.inf), space.rank[0]
    while depth >= 0:
        errors, spent = space.sums[depth, 0], space.costs[depth]
        for row in range(space.path[depth - 1] + 1 if depth else 0, k):
            if spent + flips[np.uint64(row)] >= bound:
                break
            changed, visited = errors ^ rows[np.uint64(row)], visited + 1
            cost = word_cost(tables, 0, changed)
            if cost < bound:
                value = ones_in((changed ^ hard) & reader) & 1
                best[value] = min(best[value], cost)
                bound = max(best[0], best[1])
        depth = _step(depth, space.order - 1, bound, space)
    return best[1] - best[0], visited


@inline
def cheapest_errors(errors: int, after: bool, space: Workspace) -> tuple[float, int, int]:
    """The cheapest pattern in the coset of `errors`; or the next `after` it, by cost and visit.

    Returns its cost, inf if there is none; the pattern; and the candidates weighed. This is the
    list decoder of the improved search (§3.4.3), asked for one word at a time.
    """
    floor = word_cost(space.tables, 0, errors) if after else np.float32(-1.0)
    least, best, passed, visited, depth = np.float32(np.inf), errors, False, 0, 0
    _start(errors, space)
    while depth >= 0:
        found, visited = space.sums[depth, 0], visited + 1
        cost = word_cost(space.tables, 0, found)
        if cost < least and (cost > floor or (passed and cost == floor)):
            least, best = cost, found
        passed |= found == errors
        depth = _step(depth, space.order, least, space)
    return least, best, visited  # type: ignore[return-value]
