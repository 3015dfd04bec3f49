"""Elementary functions on float32 vectors, to a relative error of a few parts in 10^7.

They use only correctly rounded operations, so every CPU gives the same bits.
"""

import math

from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import Vector, as_float, as_int, maximum, select, to_float, to_int

_LN2 = math.log(2)
_LN2_HEAD = 355 / 512  # short, so that its product with an exponent is exact
_LN2_TAIL = _LN2 - _LN2_HEAD
_EXPONENT_BIAS, _MANTISSA_BITS = 127, 23
_SQRT_HALF_BITS = 0x3F3504F3


@inline
def _split_exp(x: Vector) -> tuple[Vector, Vector]:
    """(2^j, e^r − 1) with x = j·ln 2 + r and |r| ≤ ln 2 / 2. Below −87, x counts as −87."""
    x = maximum(x, -87.0)
    biased = to_int(x * (1 / _LN2) + (_EXPONENT_BIAS + 0.5))
    exponent = to_float(biased - _EXPONENT_BIAS)
    r = x - exponent * _LN2_HEAD - exponent * _LN2_TAIL
    tail = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040)))
    return as_float(biased << _MANTISSA_BITS), r + r * r * (1 / 2 + r * (1 / 6 + r * tail))


@inline
def exp(x: Vector) -> Vector:
    """e^x for x ≤ 88."""
    power, rest = _split_exp(x)
    return power * rest + power


@inline
def expm1(x: Vector) -> Vector:
    """e^x − 1 for x ≤ 88."""
    power, rest = _split_exp(x)
    return power * rest + (power - 1.0)


@inline
def _log(x: Vector, x_minus_one: Vector) -> Vector:
    """ln x = j·ln 2 + 2·atanh((m − 1)/(m + 1)), with x = m·2^j and m between √½ and √2."""
    shifted = as_int(x) + ((_EXPONENT_BIAS << _MANTISSA_BITS) - _SQRT_HALF_BITS)
    exponent = (shifted >> _MANTISSA_BITS) - _EXPONENT_BIAS
    mantissa = as_float(as_int(x) - (exponent << _MANTISSA_BITS))
    excess = select(exponent == 0, x_minus_one, mantissa - 1.0)
    s = excess / (excess + 2.0)
    square = s * s
    series = 2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9))))
    return to_float(exponent) * _LN2 + s * series


@inline
def log(x: Vector) -> Vector:
    """ln x for normal, positive x."""
    return _log(x, x - 1.0)


@inline
def log1p(x: Vector) -> Vector:
    """ln(1 + x) for x > −1."""
    return _log(x + 1.0, x)


@inline
def sin_cos(x: Vector) -> tuple[Vector, Vector]:
    """(sin x, cos x) for |x| ≤ π/2, to an absolute error of 2·10^−7."""
    square = x * x
    odd = 1 / 5040 - square * (1 / 362880 - square * (1 / 39916800))
    even = 1 / 720 - square * (1 / 40320 - square * (1 / 3628800 - square * (1 / 479001600)))
    sine = x * (1.0 - square * (1 / 6 - square * (1 / 120 - square * odd)))
    return sine, 1.0 - square * (1 / 2 - square * (1 / 24 - square * even))
