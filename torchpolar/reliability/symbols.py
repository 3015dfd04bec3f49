"""The subchannels of Arıkan's transform over GF(2^m), for a constellation in Gaussian noise.

A channel is described by the means ρ_r of l_r = ln P(sent)/P(sent + r). The l_r are taken to be
Gaussian with the covariances ρ_i + ρ_j − ρ_(i + j) (Miloslavskaya, §3.5.3).
"""

import numpy as np
from scipy.linalg import hadamard
from scipy.special import log_ndtr, ndtr

from torchpolar.reliability.evolution import evolve_distinct
from torchpolar.reliability.gaussian import check_log_means

_SAMPLES, _ROUNDS = 512, 24
_NEAR = 3  # α: a sum whose mean is more than α times the least is left out of the lower bound
_TINY = 1e-12


def constellation_means(points: np.ndarray, noise_variance: float) -> np.ndarray:
    """ρ of the channel, averaged over the sent point."""
    return (abs(points[_sums(len(points))] - points) ** 2).mean(1) / noise_variance


def symbol_error_rates(means: np.ndarray, approximation: str) -> np.ndarray:
    """The chance that SC errs at each symbol of u, from ρ `[n, 2^m]` of each position."""
    step = _gaussian_step if approximation == "gaussian" else _simplified_step
    channels, kinds = np.unique(means, axis=0, return_inverse=True)
    found = evolve_distinct([*channels], kinds.ravel(), step, np.add)
    return np.array([_error_rate(one) for one in found])


def _sums(order: int) -> np.ndarray:
    return np.arange(order)[:, None] ^ np.arange(order)


def _error_rate(means: np.ndarray) -> float:
    """1 − Π (1 − Q(√(ρ_r/2))), as if the l_r were independent.

    The dissertation first multiplies ρ by Σ^(−1/2). That gives 0.3 where the rate is below 0.001.
    """
    return min(-np.expm1(log_ndtr(np.sqrt(means[1:] / 2)).sum()), 1 - 1 / len(means))


def _simplified_step(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """§3.5.3.2: the mean of a minimum of dependent sums, halfway between two bounds."""
    sums = _sums(len(first))
    means, spreads = first + second[sums], 2 * (first + second)[sums]
    upper = _mean_minimum(means, np.full_like(means, spreads[0, 1:].min() / 2))
    near = means <= _NEAR * means.min(1, keepdims=True)
    lower = _mean_minimum(np.where(near, means, np.inf), (spreads * near[:, None]).max(2) / 2)
    return np.maximum((upper + lower) - (upper + lower)[0], 0) / 2


def _mean_minimum(means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """E[min] along each row of independent Gaussians, by integrating the chance to exceed w."""
    deviations = np.sqrt(variances + _TINY)
    low, high = (means - 6 * deviations).min(1), (means + 6 * deviations).min(1)
    w = low + (high - low) * np.linspace(0.005, 0.995, 100)[:, None]
    return low + (high - low) * ndtr((means - w[..., None]) / deviations).prod(2).mean(0)


def _gaussian_step(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """§3.5.3.1: Φ⁻¹(Φ(first)·Φ(second)), where Φ is the mean of the Hadamard transform.

    The model is that of one Gaussian LLR, of mean a_s, for each parity s of the symbol's bits. The
    inverse scales those until each parity's whole LLR z_s has the wanted mean.
    """
    signs = hadamard(len(first))[1:]
    odd = (1 - signs) / 2
    noise = np.random.default_rng(0).standard_normal((_SAMPLES // 2, len(signs)))
    noise = np.concatenate([noise, -noise]) / noise.std(0)

    def parity_means(own: np.ndarray) -> np.ndarray:
        costs = (own + np.sqrt(2 * own) * noise) @ odd
        chances = np.exp(np.maximum(costs.min(1, keepdims=True) - costs, -600))
        return np.maximum(np.log((chances @ (1 - odd).T) / (chances @ odd.T)).mean(0), _TINY)

    a, b = (parity_means(np.maximum(-2 * signs @ one / len(one), 0)) for one in (first, second))
    wanted = np.exp(check_log_means(np.log(a), np.log(b)))
    own = wanted / len(first)
    for _ in range(_ROUNDS):
        own = own * (wanted / parity_means(own)).clip(0.1, 10) ** 0.5
    return own @ odd
