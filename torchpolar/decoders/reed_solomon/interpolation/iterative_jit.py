"""Kötter's iterative interpolation (Miloslavskaya, Fig. 1.14): one constraint at a time."""

import numpy as np

from torchpolar.algebra.bivariate_jit import (
    Field,
    Polynomials,
    add_multiple,
    add_scaled,
    blank,
    copy_row,
    one,
    times,
    times_linear,
)
from torchpolar.algebra.field_jit import divide, multiply
from torchpolar.decoders.reed_solomon.interpolation.points_jit import Points, anchored, locator
from torchpolar.runtime.jit import allocating, inline
from torchpolar.runtime.vector import NATIVE_LANES, Array, load, store


@inline
def _expand_in_x(field: Field, basis: Polynomials, row: int, log_x: int, block: Array) -> None:
    """The first Taylor coefficients at x of each power of z: `block[0, order·stride + power]`.

    Their number is a power of two, p, so they are those of the remainder modulo X^p − x^p.
    """
    tables, stride, size = field.tables, basis.stride, block.shape[1] - NATIVE_LANES
    factor = tables.exp[log_x * (size // stride) % tables.period]
    for at in range(0, size, NATIVE_LANES):
        total = load(basis.rows, row, 0, field.lanes) & 0
        for start in range(at + (basis.tops[row] - at) // size * size, -1, -size):
            total = times(field, factor, total) ^ load(basis.rows, row, start, field.lanes)
        store(block, 0, at, total)
    half, taylor = size // stride // 2, block[0]
    while half:
        power, reach = log_x * half % tables.period, half * stride
        for first in range(0, size, 2 * reach):
            low, high = taylor[first : first + reach], taylor[first + reach :]
            for at in range(reach):
                low[at] ^= tables.exp[tables.log[np.uint32(high[at])] + np.uint32(power)]
        half //= 2


@allocating
def _derivatives(
    field: Field, basis: Polynomials, log_x: int, z: int, order: int, anchor: int
) -> Array:
    """Each polynomial's Hasse derivatives, a in x and b in z, at `[b·order + a]` for a + b < order.

    A row read as it is stored is the polynomial in x and x·z, times a power of x, which has the
    same zeros. At a kept position with this `anchor` multiplicity, and −1 elsewhere, the
    coefficient of z^t stands for itself times (X − x)^(anchor − t).
    """
    tables, stride, span = field.tables, basis.stride, 1
    while span < order + (max(0, stride - 1 - anchor) if anchor >= 0 else 0):
        span *= 2
    block, column = (
        np.empty((1, span * stride + NATIVE_LANES), np.int32),
        np.empty(stride, np.uint32),
    )
    found = np.zeros((len(basis.tops), order * order + NATIVE_LANES), np.int32)
    log_z = tables.log[multiply(tables, z, tables.exp[log_x])]
    for row in range(len(basis.tops)):
        _expand_in_x(field, basis, row, log_x, block)
        for a in range(order):
            for power in range(stride):
                shifted = a + power - anchor if anchor >= 0 else a
                column[power] = block[0, shifted * stride + power] if shifted >= 0 else 0
            for b in range(min(order - a, stride)):
                for power in range(stride - 2, b - 1, -1):
                    column[power] ^= tables.exp[tables.log[column[power + 1]] + log_z]
                found[row, b * order + a] = column[b]
    return found


@allocating
def impose(
    field: Field,
    basis: Polynomials,
    points: Points,
    multiplicities: Array,
    place: tuple[int, int],
    spare_last: bool,
) -> bool:
    """Give the basis a zero at the (position, point). Its degree grows by the multiplicity at most.

    With `spare_last`, stops and returns False when the last polynomial would be multiplied by x.
    """
    (position, point), n, count = place, len(points.kept), len(basis.tops)
    order, x = multiplicities[point], locator(field, n, position)
    anchor = multiplicities[points.starts[position]] if points.kept[position] else -1
    found = _derivatives(field, basis, n - 1 - position, points.z[point], order, anchor)
    for b in range(order):
        for at in range(b * order, b * order + order - b):
            least = -1
            for row in range(count):
                if found[row, at] and (least < 0 or basis.tops[row] < basis.tops[least]):
                    least = row
            if least < 0:
                continue
            if spare_last and least == count - 1:
                return False
            span = at // NATIVE_LANES * NATIVE_LANES, order * order, 0
            for row in range(count):
                if row != least and found[row, at]:
                    factor = divide(field.tables, found[row, at], found[least, at])
                    add_multiple(field, basis, row, basis, least, factor)
                    add_scaled(field, found, row, found, least, span, factor)
            times_linear(field, basis, least, x)
            for later in range(b, order):
                derivatives = found[least, later * order :]
                for a in range(order - later - 1, 0, -1):
                    derivatives[a] = derivatives[a - 1]
                derivatives[0] = 0
    return True


@allocating
def iterative(field: Field, points: Points, multiplicities: Array, size: int) -> Polynomials:
    """A Gröbner basis of the polynomials of z-degree below `size` that have all the zeros."""
    n, starts, factors, growth = len(points.kept), points.starts, 0, 0
    for position in range(n):
        factors += max(0, size - 1 - multiplicities[starts[position]]) * points.kept[position]
    for value in multiplicities:
        growth += value
    basis = blank(size, size, factors + growth - anchored(points, multiplicities))
    factor = one(factors)
    for power in range(size):  # z^power, times what the anchors leave of ψ^power
        for position in range(n):
            if points.kept[position] and multiplicities[starts[position]] < power:
                times_linear(field, factor, 0, locator(field, n, position))
        copy_row(basis, power, factor, 0, power)
    for position in range(n):
        for point in range(starts[position] + points.kept[position], starts[position + 1]):
            if multiplicities[point]:
                impose(field, basis, points, multiplicities, (position, point), False)
    return basis
