"""Polynomials in x and z over GF(2^m) inside kernels, ordered by (1, −1)-weighted degree.

A polynomial is one row of coefficients in the order of its monomials: by weighted degree, and then
by the power of z. So the leading term is the last, and a product with a monomial is a shift.
"""

import functools
from typing import NamedTuple

import numpy as np

from torchpolar.algebra.field import GF
from torchpolar.algebra.field_jit import Tables, divide, evaluate, tables_of
from torchpolar.runtime.jit import allocating, inline
from torchpolar.runtime.vector import NATIVE_LANES, Array, Lanes, Vector, load, lookup, store

_DIGIT_BITS = NATIVE_LANES.bit_length() - 1


class Field(NamedTuple):
    """Row `a·digits + d` of `multiples` is a times each value of an element's digit d."""

    tables: Tables
    multiples: Array
    digits: int
    lanes: Lanes


@functools.lru_cache(maxsize=8)
def vector_field(field: GF) -> Field:
    digits, tables = max(2, -(-field.degree // _DIGIT_BITS)), tables_of(field)
    values = (np.arange(NATIVE_LANES) << _DIGIT_BITS * np.arange(digits)[:, None]) % field.order
    multiples = tables.exp[tables.log[:, None, None] + tables.log[values]].astype(np.int32)
    return Field(tables, multiples.reshape(-1, NATIVE_LANES), digits, Lanes(NATIVE_LANES))


class Polynomials(NamedTuple):
    """Rows of z-degree below `stride`, each between `stride` zeros and a vector of zeros."""

    rows: Array
    tops: Array  # where each row's leading term is; 0 for the polynomial 0
    stride: int


@inline
def times(field: Field, factor: int, vector: Vector) -> Vector:
    first = factor * field.digits
    product = lookup(load(field.multiples, first, 0, field.lanes), vector)
    vector >>= _DIGIT_BITS
    product ^= lookup(load(field.multiples, first + 1, 0, field.lanes), vector)
    for digit in range(2, field.digits):
        vector >>= _DIGIT_BITS
        product ^= lookup(load(field.multiples, first + digit, 0, field.lanes), vector)
    return product


@inline
def add_scaled(
    field: Field,
    target: Array,
    row: int,
    source: Array,
    other: int,
    span: tuple[int, int, int],
    factor: int,
) -> None:
    """target[row, shift + i] += factor·source[other, i], by whole vectors over a span of i."""
    start, stop, shift = span
    for at in range(start, stop, NATIVE_LANES):
        term = times(field, factor, load(source, other, at, field.lanes))
        store(target, row, at + shift, load(target, row, at + shift, field.lanes) ^ term)


@inline
def index_of(polynomials: Polynomials, x_degree: int, z_degree: int) -> int:
    return (x_degree - z_degree + polynomials.stride) * polynomials.stride + z_degree


@inline
def degree_of(polynomials: Polynomials, row: int) -> int:
    """The weighted degree."""
    return polynomials.tops[row] // polynomials.stride - polynomials.stride


@inline
def highest_degree(polynomials: Polynomials) -> int:
    top = 0
    for row in range(len(polynomials.tops)):
        top = max(top, polynomials.tops[row])
    return top // polynomials.stride - polynomials.stride


@inline
def settle(polynomials: Polynomials, row: int, top: int) -> None:
    """Find the leading term of a row, which is no later than `top`."""
    while top and not polynomials.rows[row, top]:
        top -= 1
    polynomials.tops[row] = top


@allocating
def blank(count: int, stride: int, degree: int) -> Polynomials:
    """Zeros, with room for this weighted degree."""
    width = (max(degree, 0) + stride + 1) * stride + NATIVE_LANES
    return Polynomials(np.zeros((count, width), np.int32), np.zeros(count, np.int64), stride)


@allocating
def one(degree: int) -> Polynomials:
    """The polynomial 1 in x alone, with room for this degree."""
    unit = blank(1, 1, degree)
    unit.rows[0, 1] = unit.tops[0] = 1
    return unit


@allocating
def copy_row(target: Polynomials, row: int, source: Polynomials, other: int, power: int) -> None:
    """Put z^power times a polynomial into a row where its terms are 0, at any stride."""
    for degree in range(1 - source.stride, degree_of(source, other) + 1):
        for z_degree in range(source.stride):
            value = source.rows[other, index_of(source, degree + z_degree, z_degree)]
            if value:
                at = index_of(target, degree + z_degree, z_degree + power)
                target.rows[row, at], target.tops[row] = value, max(target.tops[row], at)


@allocating
def resized(source: Polynomials, count: int, stride: int, degree: int) -> Polynomials:
    """The first polynomials, or all and some zeros, with room for at least this degree."""
    target = blank(count, stride, max(degree, highest_degree(source)))
    for row in range(min(count, len(source.tops))):
        copy_row(target, row, source, row, 0)
    return target


@inline
def add_multiple(
    field: Field, target: Polynomials, row: int, source: Polynomials, other: int, factor: int
) -> None:
    """Add `factor` times a polynomial of the same stride."""
    span = source.stride, source.tops[other] + 1, 0
    add_scaled(field, target.rows, row, source.rows, other, span, factor)
    settle(target, row, max(target.tops[row], source.tops[other]))


@inline
def times_linear(field: Field, polynomials: Polynomials, row: int, root: int) -> None:
    """Multiply a polynomial other than 0 by x − root."""
    rows, stride = polynomials.rows, polynomials.stride
    last = stride + polynomials.tops[row] // NATIVE_LANES * NATIVE_LANES
    for at in range(last, stride - 1, -NATIVE_LANES):
        lower = load(rows, row, at - stride, field.lanes)
        store(rows, row, at, times(field, root, load(rows, row, at, field.lanes)) ^ lower)
    polynomials.tops[row] += stride


@allocating
def add_product(
    field: Field, target: Polynomials, row: int, a: Polynomials, i: int, b: Polynomials, j: int
) -> None:
    """Add row i of `a` times row j of `b`, by a vector pass for each term of the first."""
    stride, wide = target.stride, blank(1, target.stride, degree_of(b, j))
    copy_row(wide, 0, b, j, 0)
    for degree in range(1 - a.stride, degree_of(a, i) + 1):
        for z_degree in range(a.stride):
            factor = a.rows[i, index_of(a, degree + z_degree, z_degree)]
            if factor:
                span = (
                    (stride - b.stride + 1) * stride,
                    wide.tops[0] + 1,
                    degree * stride + z_degree,
                )
                add_scaled(field, target.rows, row, wide.rows, 0, span, factor)
    end = index_of(target, degree_of(a, i) + degree_of(b, j) + 1, 0) - 1
    settle(target, row, max(target.tops[row], end))


@allocating
def product(field: Field, a: Polynomials, i: int, b: Polynomials, j: int) -> Polynomials:
    result = blank(1, a.stride + b.stride - 1, degree_of(a, i) + degree_of(b, j))
    add_product(field, result, 0, a, i, b, j)
    return result


@inline
def value_at(field: Field, polynomials: Polynomials, row: int, log_x: int) -> int:
    """The value of a polynomial in x alone."""
    return evaluate(field.tables, polynomials.rows[row, 1:], polynomials.tops[row], 1, log_x)


@allocating
def reduce(field: Field, basis: Polynomials, count: int) -> None:
    """Euclid's algorithm in several dimensions: add row `count` to the Gröbner basis before it.

    Row t of a basis leads with z^t. The new row ends as 0, or as one that leads with z^count.
    """
    rows, tops = basis.rows, basis.tops
    while tops[count] and tops[count] % basis.stride < count:
        other = tops[count] % basis.stride
        if tops[count] < tops[other]:
            for at in range(0, tops[other] + 1, NATIVE_LANES):
                kept = load(rows, other, at, field.lanes)
                store(rows, other, at, load(rows, count, at, field.lanes))
                store(rows, count, at, kept)
            tops[count], tops[other] = tops[other], tops[count]
        factor = divide(field.tables, rows[count, tops[count]], rows[other, tops[other]])
        span = basis.stride, tops[other] + 1, tops[count] - tops[other]
        add_scaled(field, rows, count, rows, other, span, factor)
        settle(basis, count, tops[count])
