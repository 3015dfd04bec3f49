"""The weights of paths through a trellis, in either semiring: a frame in each lane.

A weight is a pair (cost, factor). Under max-log the cost is −ln of a probability, and the factor
is never used, so the compiler drops it. Under the exact rule the probability is factor·2^−cost
with a whole cost. That has the range of a logarithm, yet a sum needs no exp and no log.
"""

import math
from typing import TypeAlias

from torchpolar.runtime.elementary_jit import exp, log
from torchpolar.runtime.jit import Switch, inline
from torchpolar.runtime.vector import (
    Rows,
    Vector,
    advance,
    as_float,
    as_int,
    maximum,
    minimum,
    select,
    splat,
    to_float,
)

Weight: TypeAlias = tuple[Vector, Vector]

_LN2 = math.log(2)
_EXPONENT_BIAS, _MANTISSA_BITS = 127, 23
_UNIT_STEPS = 2.0**_MANTISSA_BITS  # from here on, a float's last bit is worth 1
_WIDEST_GAP = 100.0  # a wider one would reach slow, subnormal floats


@inline
def skip(rows: Rows, weights: int, exact: Switch) -> Rows:
    """`advance`, counted in weights. An exact one takes two rows."""
    return advance(rows, weights if exact is None else 2 * weights)


@inline
def read(rows: Rows, index: int, exact: Switch) -> Weight:
    place = skip(rows, index, exact)
    return place[0], place[0 if exact is None else 1]


@inline
def write(rows: Rows, index: int, weight: Weight, exact: Switch) -> None:
    place = skip(rows, index, exact)
    place[0] = weight[0]
    if exact is not None:
        place[1] = weight[1]


@inline
def of_cost(cost: float, like: Rows) -> Weight:
    return splat(cost, like), splat(1.0, like)


@inline
def of_bit(llr: Vector, exact: Switch) -> tuple[Weight, Weight]:
    """Of 0 and of 1: nothing for the hard decision, and e^−|LLR| for the other."""
    cost = factor = abs(llr)
    if exact is not None:
        bits = cost * (1 / _LN2)
        cost = select(bits < _UNIT_STEPS, bits + _UNIT_STEPS - _UNIT_STEPS, bits)
        factor = exp((cost - bits) * _LN2)
    zero = select(llr < 0.0, cost, 0.0), select(llr < 0.0, factor, 1.0)
    return zero, (select(llr < 0.0, 0.0, cost), select(llr < 0.0, 1.0, factor))


@inline
def along(a: Weight, b: Weight) -> Weight:
    """The weight of one piece of a path and then another."""
    return a[0] + b[0], a[1] * b[1]


@inline
def either(a: Weight, b: Weight, exact: Switch) -> Weight:
    """The sum of two probabilities, or else the greater."""
    cost, factor = minimum(a[0], b[0]), a[1]
    if exact is not None:
        factor = a[1] * _power_of_two(cost - a[0]) + b[1] * _power_of_two(cost - b[0])
    return cost, factor


@inline
def _power_of_two(exponent: Vector) -> Vector:
    """For a whole exponent up to 0."""
    biased = maximum(exponent, -_WIDEST_GAP) + (_UNIT_STEPS + _EXPONENT_BIAS)
    return as_float(as_int(biased) << _MANTISSA_BITS)


@inline
def normalised(weight: Weight, exact: Switch) -> Weight:
    """The same weight, with its factor from 1 to 2."""
    cost, factor = weight
    if exact is not None:
        exponent = (as_int(factor) >> _MANTISSA_BITS) - _EXPONENT_BIAS
        cost -= to_float(exponent)
        factor = as_float(as_int(factor) - (exponent << _MANTISSA_BITS))
    return cost, factor


@inline
def log_ratio(a: Weight, b: Weight, exact: Switch) -> Vector:
    """ln(a / b)."""
    if exact is not None:
        return (b[0] - a[0]) * _LN2 + log(a[1] / b[1])
    return b[0] - a[0]
