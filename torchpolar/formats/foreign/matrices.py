"""Parity-check and generator matrices: dense, or sparse in MacKay's alist."""

from pathlib import Path
from typing import Any

import numpy as np

from torchpolar.algebra.matrices import MAX_SIDE, as_matrix
from torchpolar.codes.constraints import constraints_from_checks
from torchpolar.codes.convert import as_polar
from torchpolar.codes.linear import LinearCode
from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.formats.foreign import arrays
from torchpolar.formats.foreign.arrays import Source
from torchpolar.formats.foreign.numbering import bit_reversal
from torchpolar.formats.foreign.tokens import Tokens, as_lines
from torchpolar.runtime import arguments


def read_checks(source: Source, *, bit_reversed: bool = False) -> Any:
    return _checked_by(source.matrix(), bit_reversed)


def write_checks(code: Any, path: Path) -> bytes:
    return arrays.as_bytes(path, "H", _matrix_of(code, "parity_check_matrix"))


def read_generator(source: Source, *, bit_reversed: bool = False) -> Any:
    generator = source.matrix()
    if not arguments.flag("bit_reversed=", bit_reversed):
        return LinearCode(generator)
    mirror = _mirror(generator)
    natural = as_polar(LinearCode(generator[:, mirror]))
    return PolarCode.from_dict(natural.to_dict() | {"interleaver": mirror})


def write_generator(code: Any, path: Path) -> bytes:
    return arrays.as_bytes(path, "G", _matrix_of(code, "generator_matrix"))


def read_alist(source: Source, *, bit_reversed: bool = False) -> Any:
    """The sizes, the weights, then the ones of each column and of each row, counted from 1."""
    tokens = Tokens(source.data)
    n = tokens.integer("the number of columns", 1, MAX_SIDE)
    m = tokens.integer("the number of rows", 1, MAX_SIDE)
    tokens.integers("a largest weight", 2, 0, max(n, m))
    column_weights = tokens.integers("a column's weight", n, 0, m)
    row_weights = tokens.integers("a row's weight", m, 0, n)
    by_columns = _ones(tokens, "column", column_weights, m).T
    checks = _ones(tokens, "row", row_weights, n)
    tokens.finish(padding="0")
    if len(differences := np.argwhere(checks != by_columns)):
        row, column = differences[0] + 1
        raise ValueError(f"the lists of row {row} and of column {column} disagree")
    return _checked_by(checks, bit_reversed)


def write_alist(code: Any, path: Path) -> bytes:
    checks = _matrix_of(code, "parity_check_matrix")
    if not len(checks):
        raise ValueError("this code has no parity checks, and an alist needs one")
    sides = checks.T, checks
    weights = [side.sum(1).tolist() for side in sides]
    largest = [max(counts) for counts in weights]
    lists = [
        np.pad(np.flatnonzero(line) + 1, (0, most - line.sum())).tolist()
        for side, most in zip(sides, largest, strict=True)
        for line in side
    ]
    return as_lines([*checks.T.shape], largest, *weights, *lists)


def _ones(tokens: Tokens, kind: str, weights: list[int], length: int) -> np.ndarray:
    """A line of the matrix for each weight. Zeros in the file are padding."""
    lines = np.zeros((len(weights), length), np.int8)
    for number, (line, weight) in enumerate(zip(lines, weights, strict=True), start=1):
        while weight:
            if index := tokens.integer(f"an entry of {kind} {number}", 0, length):
                if line[index - 1]:
                    raise tokens.error(f"{kind} {number} lists {index} twice")
                line[index - 1], weight = 1, weight - 1
    return lines


def _checked_by(checks: np.ndarray, bit_reversed: bool) -> Any:
    """The code whose words, in the file's order of columns, pass these checks."""
    if not arguments.flag("bit_reversed=", bit_reversed):
        return LinearCode.from_parity_check(checks)
    mirror = _mirror(checks)
    frozen = constraints_from_checks(as_matrix("the matrix", checks[:, mirror]))
    return PolarCode(len(mirror), frozen_set=list(frozen), constraints=frozen, interleaver=mirror)


def _mirror(matrix: np.ndarray) -> np.ndarray:
    return bit_reversal(check_length(matrix.shape[1], "with bit_reversed=True, the length"))


def _matrix_of(code: Any, name: str) -> np.ndarray:
    if isinstance(code, ReedSolomon):
        raise TypeError("a matrix file needs a binary code; save a ReedSolomon as .json")
    arguments.integer("the length of a code to save as a matrix", code.n, 1, MAX_SIDE)
    return getattr(code, name).numpy()
