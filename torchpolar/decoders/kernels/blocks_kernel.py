"""The words of one block's code in the order of their costs, by ordered statistics.

This is the list decoder of the last layer in Miloslavskaya's improved search (§3.4.3). It gives
one word at a time, when the search asks, so it needs no threshold on the size of a list.
"""

import numpy as np

from torchpolar.decoders.ordered.basis_kernel import rank_positions, reduce_rows, tabulate_costs
from torchpolar.decoders.ordered.search_kernel import Workspace, word_cost
from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import Array

BLOCK_ORDER = 4


@inline
def prepare(rows: Array, llr: Array, space: Workspace) -> int:
    """Find the most reliable basis of the span of `rows`. Returns the hard decisions."""
    rank_positions(llr, space)
    reduce_rows(rows, llr, space)
    hard = 0
    for position in range(len(llr)):
        hard |= (1 if llr[position] < 0 else 0) << position
        space.others[position] = position
    tabulate_costs(len(llr), space)
    return hard


@inline
def cheapest_errors(errors: int, after: bool, space: Workspace) -> tuple[float, int, int]:
    """Of the error patterns that differ from `errors` by a codeword, the cheapest; or with `after`
    the next one in the order of cost and then of visit. Returns its cost, which is inf if there is
    none, the pattern, and the number of patterns that were weighed."""
    k, rows, sums, costs = space.rank[0], space.matrix[0], space.sums[:, 0], space.costs
    floor = word_cost(space.tables, 0, errors) if after else np.float32(-1.0)
    sums[0] = errors
    for row in range(k):
        sums[0] ^= rows[row] & -(errors >> space.basis[row] & 1)
    least, best, passed, visited = np.float32(np.inf), errors, False, 0
    depth, row = 0, k - 1  # the last rows are the cheapest to flip
    while depth >= 0:
        cost, visited = word_cost(space.tables, 0, sums[depth]), visited + 1
        if cost < least and (cost > floor or (passed and cost == floor)):
            least, best = cost, sums[depth]
        passed |= sums[depth] == errors
        while depth >= 0:
            if depth < space.order and row >= 0:
                costs[depth + 1] = costs[depth] + space.magnitudes[space.basis[row]]
                if costs[depth + 1] < least:
                    sums[depth + 1], space.path[depth] = sums[depth] ^ rows[row], row
                    depth, row = depth + 1, row - 1
                    break
            depth -= 1
            row = space.path[max(depth, 0)] - 1
    return least, best, visited  # type: ignore[return-value]
