"""Warnings for a default that gives a far worse code than an argument would.

Codes are compared by the Gaussian approximation, at the SNR where SC's frame error rate is 1e-2 on
the best of them.
"""

import functools
import math
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp

from torchpolar.analysis.design_channel import DesignChannel, log_errors_of
from torchpolar.codes.kernels.tables import shipped
from torchpolar.codes.kernels.transform import Transform
from torchpolar.construction.patterns import PATTERNS, plain_copies
from torchpolar.reliability.gaussian import gaussian_log_means
from torchpolar.reliability.kernels import erasure_polynomials, kernel_log_odds, kernel_row_weights

_LOG_FER, _FAR_WORSE, _AS_GOOD = math.log(1e-2), math.log(5), math.log(1.5)
_FAR_HIGHER_FLOOR = math.log(3)  # the floors draw further apart as the SNR rises
_LIST_GAIN = math.log(1000)  # over SC; a floor below that is not reached
_DB = math.log(10) / 10
_SHORTEST = 256  # below it, the design SNR changes little


def review_pattern(n: int, log_esn0: float, choose: Callable[[np.ndarray], np.ndarray]) -> None:
    """Compare "last" with the other patterns. `choose` gives the information set of `copies`."""
    copies = {name: plain_copies(n, name) for name in PATTERNS}
    sets = {name: choose(one) for name, one in copies.items()}

    def log_fer(name: str, snr: float) -> float:
        return _log_union(DesignChannel(snr).gaussian(copies[name])[sets[name]])

    best = min(PATTERNS, key=lambda name: log_fer(name, log_esn0))
    if best != "last":
        snr = _working_point(functools.partial(log_fer, best), log_esn0)
        if (log_ratio := log_fer("last", snr) - _LOG_FER) > _FAR_WORSE:
            better = f'pattern="{best}"; for the codes of 5G, use torchpolar.nr'
            _warn("pattern", log_ratio, "errors under SC", better)


def review_channel(
    k: int,
    info_set: np.ndarray,
    copies: np.ndarray,
    log_esn0: float,
    large: Transform | None,
    *,
    method: str = "ga",
    floor: bool = True,
) -> None:
    """Compare a design for the default SNR with one for the SNR at which the code would work.

    With `floor`, the lightest words of a code with `large` kernels count too.
    """
    n = int((copies == 1).sum())
    if n < _SHORTEST or not 0 < k <= len(info_set) < n:
        return

    @functools.lru_cache(maxsize=1)
    def errors(snr: float) -> np.ndarray:
        if large is None and n == len(copies):
            return log_errors_of(gaussian_log_means(n, math.log(4) + snr))
        return DesignChannel(snr).gaussian(copies, large)

    def best_at(snr: float) -> float:
        return _log_union(np.sort(errors(snr)[copies == 1])[: len(info_set)])

    if large is None and _log_union(errors(log_esn0)[info_set]) > 2 * _LOG_FER:
        return
    snr = _working_point(best_at, log_esn0)
    ebn0_db = f"{(snr - math.log(k / n)) / _DB:.1f}"
    if (log_ratio := _log_union(errors(snr)[info_set]) - _LOG_FER) > _FAR_WORSE:
        better = f"ebn0_db={ebn0_db}" + ("" if method == "ga" else ' and method="ga"')
        _warn("ebn0_db", log_ratio, f"errors under SC at {ebn0_db} dB", better)
    elif floor and large is not None:
        log_ratio, better = _lowest_floor(info_set, errors(snr), snr, log_esn0, large)
        if log_ratio > _FAR_HIGHER_FLOOR:
            _warn("ebn0_db", log_ratio, "errors by light words, which limit a list,", better)


def _lowest_floor(
    info_set: np.ndarray, errors: np.ndarray, snr: float, log_esn0: float, large: Transform
) -> tuple[float, str]:
    """ln of the factor by which another design has fewer errors by light words, and its arguments.

    The words that start at a symbol are counted as Kronecker products of each kernel's lightest.
    """
    kernels = large.kernels
    lightest: np.ndarray = np.ones(1)
    exact = all(one.size <= 16 or shipped("erasure_counts", one._digest) for one in kernels)
    for one in kernels:
        phases = zip(erasure_polynomials(one, exact=exact), one.partial_distances, strict=True)
        lightest = np.kron(lightest, [float(counts[weight]) for counts, weight in phases])
    floors = np.log(lightest)
    floors += log_ndtr(-np.sqrt(2 * kernel_row_weights(kernels) * math.exp(snr)))
    own_floor, own_errors = logsumexp(floors[info_set]), _log_union(errors[info_set])
    found = []
    for gain_db in np.arange(2, 17) / 8:
        z = float(f"{math.exp(-math.exp(log_esn0 + gain_db * _DB)):.2g}")
        if 0 < z < 1:
            odds = kernel_log_odds(kernels, math.log1p(-z) - math.log(z), exact)
            other = np.argsort(odds, kind="stable")[-len(info_set) :]
            if _log_union(errors[other]) < own_errors + _AS_GOOD:
                found.append((max(logsumexp(floors[other]), own_errors - _LIST_GAIN), z))
    lowest, z = min(found, default=(own_floor, 0.0))
    method = "bec" if exact else "bec-bound"
    return own_floor - lowest, f'method="{method}" and erasure_probability={z}'


def _log_union(log_errors: np.ndarray) -> float:
    return min(0.0, max(logsumexp(log_errors), -1e9))


def _working_point(log_fer: Callable[[float], float], near: float) -> float:
    """ln(Es/N0) at which the frame error rate is 1e-2."""
    excess = functools.cache(lambda snr: log_fer(snr) - _LOG_FER)
    step = _DB if excess(near) > 0 else -_DB
    while (excess(near + step) > 0) == (excess(near) > 0):
        near += step
    return brentq(excess, near, near + step, xtol=0.01 * _DB)


def _warn(argument: str, log_ratio: float, what: str, better: str) -> None:
    warnings.warn(
        f"the default {argument} gives a poor code here, with an estimated "
        f"{math.exp(log_ratio):.0f} times the {what} that it has with {better}",
        stacklevel=4,
    )
