"""Linear maps over GF(2) as straight lines of XORs, with common subexpressions removed."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from torchpolar.algebra.xor_search import Found, nearest_targets, shared_pairs

Value: TypeAlias = int | None
"""The number of an input or of a step's result; None is the constant 0."""

_MAX_TABLE_INPUTS, _QUICK_TABLE_INPUTS = 17, 10
_MAX_SEARCHED_ENTRIES = 2**14
_STRIP = 8  # inputs whose sums are shared in a matrix too large to search


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class XorProgram:
    """Values 0 to `inputs` − 1 are given, and each step appends the XOR of two earlier ones.

    >>> program = optimise(np.array([[1, 1], [1, 1], [0, 1]]))
    >>> program.xors, program(np.array([1, 0, 1])).tolist()
    (2, [1, 0])
    """

    inputs: int
    steps: tuple[tuple[int, int], ...]
    outputs: tuple[Value, ...]

    @property
    def xors(self) -> int:
        """The number of operations."""
        return len(self.steps)

    def __call__(self, symbols: np.ndarray) -> np.ndarray:
        """Integers `[..., inputs]` to `[..., outputs]`. Every bit of an integer is a frame."""
        if np.shape(symbols)[-1:] != (self.inputs,):
            raise ValueError(
                f"symbols must have shape [..., {self.inputs}], got {list(np.shape(symbols))}"
            )
        values = list(np.ascontiguousarray(np.moveaxis(symbols, -1, 0)))
        for left, right in self.steps:
            values.append(values[left] ^ values[right])
        result = np.zeros((len(self.outputs), *symbols.shape[:-1]), symbols.dtype)
        for index, output in enumerate(self.outputs):
            if output is not None:
                result[index] = values[output]
        return np.moveaxis(result, 0, -1)

    def transposed(self) -> "XorProgram":
        """The program of the transposed matrix: the same wires, run backwards."""
        builder = XorBuilder(len(self.outputs))
        sums: list[Value] = [None] * (self.inputs + self.xors)
        for index, output in enumerate(self.outputs):
            if output is not None:
                sums[output] = builder.xor(sums[output], index)
        for value, operands in reversed(list(enumerate(self.steps, self.inputs))):
            for operand in operands:
                sums[operand] = builder.xor(sums[operand], sums[value])
        return builder.finish(sums[: self.inputs])

    def __repr__(self) -> str:
        return f"XorProgram(inputs={self.inputs}, outputs={len(self.outputs)}, xors={self.xors})"


class XorBuilder:
    """Records XORs. A sum that is known already, however it was reached, costs nothing."""

    def __init__(self, inputs: int) -> None:
        self._inputs, self._steps = inputs, list[tuple[int, int]]()
        self._forms = [1 << index for index in range(inputs)]
        self._known: dict[int, Value] = {form: index for index, form in enumerate(self._forms)}
        self._known[0] = None

    def xor(self, left: Value, right: Value) -> Value:
        if left is None or right is None:
            return right if left is None else left
        form = self._forms[left] ^ self._forms[right]
        if form not in self._known:
            self._known[form] = len(self._forms)
            self._forms.append(form)
            self._steps.append((left, right))
        return self._known[form]

    def total(self, values: Iterable[Value]) -> Value:
        return functools.reduce(self.xor, values, None)

    def apply(self, program: XorProgram, inputs: Sequence[Value]) -> list[Value]:
        """Record another program on these values."""
        values = list(inputs)
        for left, right in program.steps:
            values.append(self.xor(values[left], values[right]))
        return [None if output is None else values[output] for output in program.outputs]

    def finish(self, outputs: Sequence[Value]) -> XorProgram:
        """The program of the steps that these outputs need."""
        needed, steps = set(outputs), list(enumerate(self._steps, self._inputs))
        for value, operands in reversed(steps):
            if value in needed:
                needed.update(operands)
        numbers: dict[Any, Any] = {None: None} | {index: index for index in range(self._inputs)}
        kept: list[tuple[int, int]] = []
        for value, (left, right) in steps:
            if value in needed:
                numbers[value] = self._inputs + len(kept)
                kept.append((numbers[left], numbers[right]))
        return XorProgram(
            inputs=self._inputs, steps=tuple(kept), outputs=tuple(map(numbers.get, outputs))
        )


def optimise(matrix: np.ndarray, *, thorough: bool = True) -> XorProgram:
    """A short program for x ↦ x·matrix: the best of several searches on it and its transpose.

    Unless `thorough`, it leaves out a search that would take more than milliseconds.
    """
    if matrix.size > _MAX_SEARCHED_ENTRIES:
        return _in_strips(matrix)

    def searched(one: np.ndarray) -> list[XorProgram]:
        tabled = len(one) <= (_MAX_TABLE_INPUTS if thorough else _QUICK_TABLE_INPUTS)
        others = [_assemble(len(one), nearest_targets(one))] if tabled else []
        return [without_cancellation(one), *others]

    programs = searched(matrix) + [program.transposed() for program in searched(matrix.T)]
    return min(programs, key=lambda program: program.xors)


def without_cancellation(matrix: np.ndarray) -> XorProgram:
    """A program in which each output is reached only from the inputs that it depends on."""
    return _assemble(len(matrix), shared_pairs(matrix))


def _assemble(inputs: int, found: Found) -> XorProgram:
    builder, (steps, sums) = XorBuilder(inputs), found
    values: list[Value] = list(range(inputs))
    for left, right in steps:
        values.append(builder.xor(values[left], values[right]))
    return builder.finish([builder.total(values[term] for term in terms) for terms in sums])


def _in_strips(matrix: np.ndarray) -> XorProgram:
    """The method of the Four Russians."""
    builder = XorBuilder(len(matrix))
    totals: list[Value] = [None] * matrix.shape[1]
    for first in range(0, len(matrix), _STRIP):
        strip, sums = matrix[first : first + _STRIP], list[Value]([None])
        for index in range(first, first + len(strip)):
            sums += [builder.xor(value, index) for value in sums]
        chosen = ((1 << np.arange(len(strip))) @ strip).tolist()
        totals = [builder.xor(total, sums[one]) for total, one in zip(totals, chosen, strict=True)]
    return builder.finish(totals)
