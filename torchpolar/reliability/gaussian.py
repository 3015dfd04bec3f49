"""The Gaussian approximation: every LLR is taken to be N(m, 2m), so its mean m describes it.

A stage takes m to φ⁻¹(1 − (1 − φ(m))²) and 2m, with φ(m) = 1 − E[tanh(L/2)]. The usual fitted
φ is wrong for small and large m, which spoils long codes. Here φ is integrated numerically, and
means are kept as logarithms, so they neither underflow nor overflow.
"""

import functools

import numpy as np
from scipy.interpolate import CubicSpline

from torchpolar.reliability.evolution import evolve

_LN2 = np.log(2)
_TINY, _HUGE = -25.0, 14.0  # ln m beyond which the step is m²/2, and m − 4·ln 2, to 1e-10


def gaussian_log_means(n: int, log_mean: float) -> np.ndarray:
    """ln m of each subchannel from the channel's, which is m = 2/σ² = 4·Es/N0.

    >>> np.exp(gaussian_log_means(4, np.log(2.0))).round(3).tolist()
    [0.201, 1.645, 2.274, 8.0]
    """
    return evolve(n, log_mean, worse=_check_step, better=lambda values: values + _LN2)


def _check_step(log_mean: np.ndarray) -> np.ndarray:
    to_log_s, from_log_s = _splines()
    s = np.exp(to_log_s(np.clip(log_mean, _TINY, _HUGE)))  # s = −ln φ
    tanh = -np.expm1(-s)
    # −ln(1 − tanh²), in the form that is accurate on each side.
    stepped = np.where(s < 1, -np.log1p(-(np.minimum(tanh, 0.9) ** 2)), s - np.log1p(tanh))
    huge = log_mean + np.log1p(-4 * _LN2 * np.exp(-np.maximum(log_mean, _HUGE)))
    cases = [log_mean < _TINY, log_mean > _HUGE]
    return np.select(cases, [2 * np.minimum(log_mean, 0) - _LN2, huge], from_log_s(np.log(stepped)))


def check_log_means(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """ln m of the XOR of two bits that may differ in theirs; ±inf is a known or an erased bit.

    >>> np.exp(check_log_means(np.log([2.0, 2.0]), np.log([2.0, np.inf]))).round(3).tolist()
    [0.822, 2.0]
    """
    to_log_s, from_log_s = _splines()
    low, high = np.minimum(first, second), np.maximum(first, second)
    a, b = (np.exp(to_log_s(np.clip(one, _TINY, _HUGE))) for one in (low, high))
    tanh_a, tanh_b = -np.expm1(-a), -np.expm1(-b)
    small = -np.log1p(-np.minimum(tanh_a, 0.9) * tanh_b)
    stepped = from_log_s(np.log(np.where(a < 1, small, a - np.log1p(np.exp(a - b) * tanh_a))))
    # Below the table the result is proportional to the input; above it, nearly the lesser input.
    stepped = stepped + np.minimum(low - _TINY, 0) + np.minimum(high - _TINY, 0)
    return np.where((low > _HUGE) | (high == np.inf), low, stepped)


def fitted_check_log_means(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The same with Chung's fit for every mean, φ(m) = exp(0.0218 − 0.4527·m^0.86)."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    a, b = (0.4527 * np.exp(0.86 * np.minimum(one, 500)) - 0.0218 for one in (low, high))
    stepped = a - np.log1p(np.exp(a - b) * -np.expm1(-a))
    return np.where(
        high == np.inf, low, np.log(np.maximum(stepped + 0.0218, 1e-300) / 0.4527) / 0.86
    )


def log_minus_log_phi(log_mean: np.ndarray) -> np.ndarray:
    """ln(−ln φ(m)). Outside the table it grows one for one with ln m."""
    inside = np.clip(log_mean, _TINY, _HUGE)
    return _splines()[0](inside) + (log_mean - inside)


def log_mean_from(log_s: np.ndarray) -> np.ndarray:
    """The inverse of `log_minus_log_phi`."""
    inside = np.clip(log_s, *_splines()[0]([_TINY, _HUGE]))
    return _splines()[1](inside) + (log_s - inside)


@functools.cache
def _splines() -> tuple[CubicSpline, CubicSpline]:
    """ln(−ln φ) as a function of ln m, and its inverse; both are nearly straight lines.

    By the symmetry of an LLR, φ(m) = e^(−m/4)·E[sech(√(m/2)·Z)] for standard normal Z. On that
    smooth integrand the trapezoid rule is exact to rounding.
    """
    log_mean = np.arange(2 * _TINY - 2, _HUGE + 1, 1 / 64)
    scale = np.sqrt(np.exp(log_mean) / 2)[:, None]
    spacing = 0.2 / np.maximum(scale, 1)
    z = spacing * np.arange(-200, 201)
    weights, x = spacing * np.exp(-z * z / 2) / np.sqrt(2 * np.pi), scale * z
    sech = (weights / np.cosh(x)).sum(1)
    shortfall = (weights * 2 * np.sinh(x / 2) ** 2 / np.cosh(x)).sum(1)  # 1 − sech, for small m
    log_sech = np.where(log_mean < 0, np.log1p(-shortfall), np.log(sech))
    log_s = np.log(np.exp(log_mean) / 4 - log_sech)
    return CubicSpline(log_mean, log_s), CubicSpline(log_s, log_mean)
