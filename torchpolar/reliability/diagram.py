"""Counting the erasure patterns that hide a symbol, by a decision diagram (Miloslavskaya, §2.3.2).

Symbol i is lost if some word of row i plus later rows lies within the erasures. The trellis of
that coset recognises its words, and the diagram closes that under adding erasures: a node is the
set of trellis states that the erasures so far can reach. That set is an affine space, so it is
kept as a linear one with a flag in bit 0, in reduced echelon form with a column for each pivot.
"""

import numpy as np

from torchpolar.algebra.matrices import row_reduce
from torchpolar.codes.kernels.kernel import Kernel
from torchpolar.codes.kernels.orders import as_integers, column_orders, ranks_from_each

MAX_SIZE = 32


def count_by_diagrams(kernel: Kernel) -> list[list[int]]:
    """For each row, how many erasure patterns of each weight leave its symbol unknown."""
    if kernel.size > MAX_SIZE:
        raise ValueError(
            f"exact erasure polynomials need a kernel of size up to {MAX_SIZE}, got {kernel.size}; "
            "use the bound, with exact=False"
        )
    orders = column_orders(kernel)
    best = np.argmin([_trellis_states(kernel._rows[:, order]) for order in orders], axis=0)
    return [_count(kernel._inverse[orders[best[row]], : row + 1]) for row in range(kernel.size)]


def _trellis_states(matrix: np.ndarray) -> np.ndarray:
    """For each i, the states of the trellis of the rows from i on."""
    rows, size = as_integers(matrix), len(matrix)
    before = [(1 << cut) - 1 for cut in range(size)]
    ranks = np.array([ranks_from_each(rows, one) + ranks_from_each(rows, ~one) for one in before])
    return (2.0 ** (ranks - np.arange(size, -1, -1))).sum(0)


def _count(syndromes: np.ndarray) -> list[int]:
    """The subsets of the rows `syndromes`, by size, whose span holds (0, …, 0, 1)."""
    size, checks = syndromes.shape
    # In these coordinates the syndromes from any position on span the lowest bits.
    reduced, pivots = row_reduce(
        np.hstack([syndromes[::-1].T, np.eye(checks, dtype=np.int8)[:, -1:]])
    )
    *mirrored, target = (2 * word for word in as_integers(reduced.T))
    nodes, counts = (
        _with(np.zeros((1, checks + 1), np.int64), target | 1),
        np.eye(1, size + 1, dtype=np.int32),
    )
    lost = np.zeros(size + 1, np.int64)
    for left in reversed(range(size)):
        nodes = np.vstack([nodes, _with(nodes, mirrored[left])])[:, : 1 + (pivots < left).sum()]
        counts = np.vstack([counts, np.roll(counts, 1, axis=1)])
        surely = nodes[:, 0] == 1
        lost += np.roll(lost, 1) + counts[surely].sum(0)
        undecided = (nodes & 1).any(1) & ~surely
        nodes, counts = _merged(nodes[undecided], counts[undecided])
    return lost.tolist()


def _with(nodes: np.ndarray, vector: int) -> np.ndarray:
    """Each space with one more vector."""
    pivots = [bit for bit in range(nodes.shape[1]) if vector >> bit & 1]
    rest = np.bitwise_xor.reduce(nodes[:, pivots], axis=1) ^ vector
    top = np.maximum(np.frexp(rest)[1] - 1, 0)
    grown = nodes ^ (nodes >> top[:, None] & 1) * rest[:, None]
    grown[np.arange(len(nodes)), top] |= rest
    return grown


def _merged(nodes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equal nodes as one, with the sum of their counts."""
    order = np.argsort(nodes.view(f"V{nodes.itemsize * nodes.shape[1]}")[:, 0])
    nodes = nodes[order]
    firsts = np.flatnonzero(np.diff(nodes, axis=0, prepend=-1).any(1))
    return nodes[firsts], np.add.reduceat(counts[order], firsts, dtype=np.int32)
