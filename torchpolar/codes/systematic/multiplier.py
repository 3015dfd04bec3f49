"""The ordered multiplier: chains whose terms share their common subexpressions."""

import itertools

import numpy as np

from torchpolar.algebra.xor_program import Value, XorBuilder, without_cancellation
from torchpolar.codes.systematic.chains import Chains


class Multiplier:
    """`program` takes the nodes, numbered chain by chain, to the term that follows each."""

    def __init__(self, chains: Chains) -> None:
        self.starts = [0, *itertools.accumulate(len(chain) + 1 for chain in chains)]
        terms = np.zeros((self.starts[-1], self.starts[-1]), np.int8)
        for start, chain in zip(self.starts, chains, strict=False):
            for node, term in enumerate(chain, start):
                terms[[self.starts[row] + depth for row, depth in term], node] = 1
        self.program = without_cancellation(terms)


class Product:
    """One vector's way through a multiplier, from the last row to the first."""

    def __init__(self, multiplier: Multiplier, builder: XorBuilder) -> None:
        self._starts, self._program = multiplier.starts, multiplier.program
        self._builder, self._values = builder, dict[Value, Value]({None: None})

    def forward(self, row: int, s: Value) -> Value:
        """z of this row, given its s."""
        first, last = self._starts[row], self._starts[row + 1] - 1
        self._values[first] = s
        for node in range(first, last):
            self._values[node + 1] = self._builder.xor(self._values[node], self._term(node))
        return self._values[last]

    def backward(self, row: int, z: Value) -> Value:
        """s of this row, given its z."""
        first, last = self._starts[row], self._starts[row + 1] - 1
        self._values[last] = z
        for node in reversed(range(first, last)):
            self._values[node] = self._builder.xor(self._values[node + 1], self._term(node))
        return self._values[first]

    def _term(self, node: int) -> Value:
        return self._value(self._program.outputs[node])

    def _value(self, value: Value) -> Value:
        if value is not None and value not in self._values:
            operands = self._program.steps[value - self._program.inputs]
            self._values[value] = self._builder.xor(*map(self._value, operands))
        return self._values[value]
