"""Sparse matrices of bits in MacKay's alist."""

import numpy as np

from torchpolar.algebra.matrices import MAX_SIDE
from torchpolar.formats.foreign.tokens import Tokens, as_lines


def parse(data: bytes) -> np.ndarray:
    """The sizes, the weights, then the ones of each column and of each row, counted from 1."""
    tokens = Tokens(data)
    n = tokens.integer("the number of columns", 1, MAX_SIDE)
    m = tokens.integer("the number of rows", 1, MAX_SIDE)
    tokens.integers("a largest weight", 2, 0, max(n, m))
    column_weights = tokens.integers("a column's weight", n, 0, m)
    row_weights = tokens.integers("a row's weight", m, 0, n)
    by_columns = _ones(tokens, "column", column_weights, m).T
    matrix = _ones(tokens, "row", row_weights, n)
    tokens.finish(padding="0")
    if len(differences := np.argwhere(matrix != by_columns)):
        row, column = differences[0] + 1
        raise ValueError(f"the lists of row {row} and of column {column} disagree")
    return matrix


def as_bytes(matrix: np.ndarray) -> bytes:
    if not len(matrix):
        raise ValueError("this code has no parity checks, and an alist needs one")
    sides = matrix.T, matrix
    weights = [side.sum(1).tolist() for side in sides]
    largest = [max(counts) for counts in weights]
    lists = [
        np.pad(np.flatnonzero(line) + 1, (0, most - line.sum())).tolist()
        for side, most in zip(sides, largest, strict=True)
        for line in side
    ]
    return as_lines([*matrix.T.shape], largest, *weights, *lists)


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
