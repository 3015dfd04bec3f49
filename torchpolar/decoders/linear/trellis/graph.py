"""Trellises as tables, and the minimal trellis of a block code."""

import math
from typing import NamedTuple

import numpy as np

from torchpolar.algebra.matrices import row_reduce

MAX_STATES = 2**22  # over all the layers
FORWARD, BACKWARD = 0, 1
TERMINATED, TRUNCATED, TAIL_BITING = 0, 1, 2


class Trellis(NamedTuple):
    """A graph in layers whose paths spell words. No state has more than two edges on a side.

    A word is the codeword and then any hidden bits, whose LLR is 0.

    Attributes:
        positions: `[steps, width]`, the position in the word of each bit of a step's labels.
        sections: `[direction, steps, 3]`: a step's first row in `edges`, the number of states
            that it reaches in this direction, and the edges that reach each, 1 or 2.
        edges: Rows (the state it comes from, its label), in the order of the states reached.
        ends: Paths go from state 0 to state 0 if TERMINATED and to any state if TRUNCATED. If
            TAIL_BITING, they go from any state to the same one.
        length: The number of bits in a word.
        states: The number of states in all layers.
        widest: The most states in a layer.
    """

    positions: np.ndarray
    sections: np.ndarray
    edges: np.ndarray
    ends: int
    length: int
    states: int
    widest: int


class Section(NamedTuple):
    """The edges between two layers. The first is 0 in all three, so that a tie decides 0."""

    sources: np.ndarray
    targets: np.ndarray
    labels: np.ndarray


def assemble(
    sections: list[Section], order: np.ndarray, positions: np.ndarray, ends: int = TERMINATED
) -> Trellis:
    """The trellis whose step i is `sections[order[i]]`."""
    table, edges, first = np.empty((2, len(sections), 3), np.int64), [], 0
    for number, (sources, targets, labels) in enumerate(sections):
        for direction, (left, reached) in enumerate([(sources, targets), (targets, sources)]):
            states = int(reached.max()) + 1
            table[direction, number] = first, states, len(reached) // states
            edges.append(np.stack([left, labels], axis=1)[np.argsort(reached, kind="stable")])
            first += len(reached)
    table = np.ascontiguousarray(table[:, order])
    layers = np.append(table[BACKWARD, 0, 1], table[FORWARD, :, 1])
    sizes = int(positions.max()) + 1, int(layers.sum()), int(layers.max())
    positions = np.ascontiguousarray(positions, np.int64)
    return Trellis(
        positions, table, np.concatenate(edges, dtype=np.uint32, casting="unsafe"), ends, *sizes
    )


def check_states(states: int, size: str, advice: str) -> None:
    if states > MAX_STATES:
        raise ValueError(
            f"the trellis of this code has 2^{math.log2(states):.1f} states in all, past the limit "
            f"of 2^22: their number is exponential in {size}. {advice}"
        )


def minimal_trellis(generator: np.ndarray) -> Trellis:
    """The trellis with the fewest states in every layer, for independent rows.

    A state is the coefficients of those rows of the minimal-span form that cross its layer.

    >>> hamming = np.array([[1, 1, 0, 1, 0, 0, 0], [0, 1, 1, 0, 1, 0, 0], [0, 0, 1, 1, 0, 1, 0],
    ...                     [0, 0, 0, 1, 1, 0, 1]])
    >>> minimal_trellis(hamming).sections[FORWARD, :, 1].tolist()
    [2, 4, 8, 8, 4, 2, 1]
    """
    n = generator.shape[1]
    rows, starts = row_reduce(generator)
    steps = np.bincount(starts, minlength=n)
    steps -= np.bincount(n - 1 - row_reduce(generator[:, ::-1])[1], minlength=n)
    states = 1 + sum(1 << crossing for crossing in steps.cumsum().tolist())
    check_states(states, "min(k, n − k)", "Use OSDecoder")
    ends, sections = _shorten_spans(rows), []
    for position in range(n):
        active = np.flatnonzero((starts <= position) & (position <= ends))
        edges = np.arange(1 << len(active))
        labels = np.bitwise_count(edges & (rows[active, position] @ (1 << np.arange(len(active)))))
        sources, targets = (_without(edges, side[active] == position) for side in (starts, ends))
        sections.append(Section(sources, targets, labels & 1))
    return assemble(sections, np.arange(n), np.arange(n)[:, None])


def _shorten_spans(rows: np.ndarray) -> np.ndarray:
    """Add later rows of an echelon form to earlier ones until no two end alike; give the ends."""
    owners: dict[int, int] = {}
    for row in reversed(range(len(rows))):
        while (end := int(np.flatnonzero(rows[row])[-1])) in owners:
            rows[row] ^= rows[owners[end]]
        owners[end] = row
    return np.array(list(owners)[::-1], np.int64)


def _without(numbers: np.ndarray, dropped: np.ndarray) -> np.ndarray:
    """`numbers` less the one bit, if any, that `dropped` marks."""
    if not dropped.any():
        return numbers
    bit = int(dropped.argmax())
    return numbers >> (bit + 1) << bit | numbers & ((1 << bit) - 1)
