"""GF(2^m) inside kernels, by tables of logarithms."""

import functools
from typing import NamedTuple

import numpy as np

from torchpolar.algebra.field import GF
from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.threads import for_each_slice
from torchpolar.runtime.vector import Array


class Tables(NamedTuple):
    """The logarithm of 0 is twice the period, and `exp` is 0 from there on: no product branches."""

    exp: Array
    log: Array
    period: int


@functools.lru_cache(maxsize=16)
def tables_of(field: GF) -> Tables:
    period = field.order - 1
    exp = np.concatenate([field.exp(np.arange(2 * period)), np.zeros(2 * period + 1, np.int32)])
    log = np.concatenate([[2 * period], field.log(np.arange(1, field.order))])
    return Tables(exp.astype(np.uint16), log.astype(np.uint32), period)


@inline
def multiply(field: Tables, a: int, b: int) -> int:
    return field.exp[field.log[a] + field.log[b]]


@inline
def divide(field: Tables, a: int, b: int) -> int:
    """a / b, for b other than 0."""
    return field.exp[np.int64(field.log[a]) + field.period - field.log[b]]


@inline
def evaluate(field: Tables, coefficients: Array, count: int, step: int, log_x: int) -> int:
    """Σ_i coefficients[step·i]·x^i up to index `count`, where log_x is below the period."""
    total = power = 0
    for index in range(0, count, step):
        total ^= field.exp[field.log[coefficients[index]] + power]
        power += log_x - field.period * (power + log_x >= field.period)
    return total


@compiled
def multiply_rows(rows: Array, logarithms: Array, out: Array, field: Tables) -> None:
    for frame in range(len(rows)):
        for inner in range(rows.shape[1]):
            factor = field.log[rows[frame, inner]]
            for column in range(out.shape[1]):
                out[frame, column] ^= field.exp[factor + logarithms[inner, column]]


def matmul(field: GF, rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """int32 `[frames, a]` times `[a, b]` over the field. Both must hold only its elements."""
    tables, out = tables_of(field), np.zeros((len(rows), matrix.shape[1]), np.int32)
    logarithms, least = np.ascontiguousarray(tables.log[matrix]), max(1, 2**18 // matrix.size)
    for_each_slice(
        lambda part: multiply_rows(rows[part], logarithms, out[part], tables),
        len(rows),
        least,
        64 * least,
    )
    return out
