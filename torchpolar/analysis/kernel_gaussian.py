"""The Gaussian approximation for any kernels: every subchannel is taken to be AWGN.

Arıkan's layers take the usual step. Another kernel is simulated once over a grid of input means,
and a phase gives the AWGN channel with its error rate. Where that rate is too near 0 or ½ to
measure, the step follows `estimated_log_means`, joined to the nearest point that was measured.
"""

import functools
import math
from collections.abc import Iterable

import numpy as np
from scipy.special import ndtri

from torchpolar.codes.kernels.kernel import ARIKAN, Kernel
from torchpolar.codes.kernels.tables import shipped
from torchpolar.codes.kernels.transform import Transform
from torchpolar.decoders.polar.large_kernel.genie import best_genie, log_error_sums
from torchpolar.reliability.kernels import estimated_log_means

_LOG_MEANS = np.arange(-14, 15) / 4
_WORK, _FEWEST_FRAMES, _MOST_FRAMES = 2**26, 2**9, 2**14  # at each mean; work in trellis terms
_FEWEST_ERRORS, _HIGHEST_RATE = 30, 0.45


def kernel_log_means(kernels: Iterable[Kernel], log_mean: float) -> np.ndarray:
    """`gaussian_log_means` for these layers."""
    means = np.array([log_mean])
    for kernel in kernels:
        children = estimated_log_means(kernel, means)
        for phase, (grid, estimated, measured) in _corrections(kernel).items():
            child, above = children[phase], means > grid[-1]
            child[~above] += np.interp(means[~above], grid, measured - estimated)
            excess = np.exp(measured[-1]) - np.exp(estimated[-1])  # a constant factor in the rate
            child[above] += np.log1p(excess * np.exp(-child[above]))
        means = children.T.ravel()
    return means


def measure_error_rates(kernel: Kernel, frames: int) -> list[list[float]]:
    """`[means, phases]`, with 0 where there are too few errors to tell."""
    # The stream of this generator is frozen, so the default design never changes.
    noise = np.random.RandomState(0).standard_normal((frames, kernel.size))
    inputs = (mean + math.sqrt(2 * mean) * noise for mean in np.exp(_LOG_MEANS))
    errors = np.exp([log_error_sums(Transform((kernel,)), llr) for llr in inputs])
    return np.where(errors < _FEWEST_ERRORS, 0, errors / frames).round(6).tolist()


@functools.lru_cache(maxsize=64)
def _corrections(kernel: Kernel) -> dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each phase, ln m of the inputs that tell, and of their estimated and measured outputs."""
    if kernel == ARIKAN:
        return {}
    rates = shipped("error_rates", kernel._digest)
    if rates is None:
        frames = _WORK // best_genie(Transform((kernel,))).tree.work_of_a_walk()
        rates = measure_error_rates(kernel, min(max(frames, _FEWEST_FRAMES), _MOST_FRAMES))
    estimates, found = estimated_log_means(kernel, _LOG_MEANS), {}
    for phase, rate in enumerate(np.transpose(rates)):
        if (telling := (rate > 0) & (rate < _HIGHEST_RATE)).any():
            measured = np.log(2 * ndtri(rate[telling]) ** 2)
            found[phase] = _LOG_MEANS[telling], estimates[phase, telling], measured
    return found
