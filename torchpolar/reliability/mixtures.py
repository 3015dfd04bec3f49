"""Symmetric channels as mixtures of binary symmetric ones, and Tal and Vardy's bounds on them."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from torchpolar.reliability.merge_jit import merged
from torchpolar.runtime.arrays import as_tensor
from torchpolar.runtime.typing import Numbers

_BINS = 4096
MAX_OUTPUTS = 2**16


class Mixture(NamedTuple):
    """With probability `weights[i]` the channel flips with probability `flips[i]`, at most ½.

    The receiver knows i. Each component is a pair of output symbols.
    """

    weights: np.ndarray
    flips: np.ndarray
    bhattacharyya: float = 1.0  # a bound on that of the channel which this one stands for

    def error_rate(self) -> float:
        return float(self.weights @ self.flips)

    def own_bhattacharyya(self) -> float:
        return float(self.weights @ (2 * np.sqrt(self.flips * (1 - self.flips))))


def from_table(table: Numbers) -> Mixture:
    """From a user's `[2, outputs]` probabilities of each output for the bits 0 and 1."""
    given = np.array(table) if isinstance(table, list | tuple) else table
    rows = as_tensor("transition_table", given).cpu().double().numpy(force=True)
    if rows.ndim != 2 or len(rows) != 2 or rows.shape[1] > MAX_OUTPUTS:
        raise ValueError(
            f"transition_table must have shape [2, up to 2^16], got {list(rows.shape)}"
        )
    if not (rows >= 0).all() or not np.allclose(rows.sum(1), 1, rtol=0, atol=1e-6):
        raise ValueError(
            f"each row of transition_table must sum to 1 without negatives, got {rows.sum(1)}"
        )
    rounded = rows.round(9)
    if not np.allclose(
        rows[:, np.lexsort(rounded)], rows[::-1, np.lexsort(rounded[::-1])], atol=1e-8
    ):
        raise ValueError("transition_table must be symmetric: each column needs its mirror image")
    rows = rows[:, rows.any(0)]
    return Mixture(rows.sum(0) / rows.sum(), rows.min(0) / rows.sum(0))


def quantised_awgn(mean: float, upgrade: bool) -> Mixture:
    """A channel just worse or just better than that whose LLR is N(mean, 2·mean)."""
    deviation = np.sqrt(2 * mean)
    edges = np.append(np.linspace(0, min(mean + 10 * deviation, 700), _BINS), np.inf)
    wrong = -np.diff(ndtr((-edges - mean) / deviation))
    weights = np.diff(ndtr((edges - mean) / deviation)) + wrong
    ends = expit(-edges)
    flips = (wrong / np.maximum(weights, 1e-300)).clip(ends[1:], ends[:-1])
    if not upgrade:
        return Mixture(weights, flips)
    to_first = weights * (flips - ends[1:]) / np.maximum(ends[:-1] - ends[1:], 1e-305)
    return Mixture(np.append(to_first, 0) + np.append(0, weights - to_first), ends)


class Approximation(NamedTuple):
    """The two transforms, each followed by merges that leave at most `size` components."""

    size: int
    upgrade: bool

    def reduced(self, channel: Mixture) -> Mixture:
        order = np.argsort(channel.flips, axis=None)
        weights, flips = channel.weights.ravel()[order], channel.flips.ravel()[order]
        left = Mixture(*merged(weights[weights > 0], flips[weights > 0], self.size, self.upgrade))
        return left._replace(bhattacharyya=min(channel.bhattacharyya, left.own_bhattacharyya()))

    def worse(self, a: Mixture, b: Mixture) -> Mixture:
        weights, p, q = _pairs(a, b)
        bound = a.bhattacharyya + b.bhattacharyya - a.bhattacharyya * b.bhattacharyya
        return self.reduced(Mixture(weights, p * (1 - q) + q * (1 - p), bound))

    def better(self, a: Mixture, b: Mixture) -> Mixture:
        weights, p, q = _pairs(a, b)
        first, second = np.stack([p * q, p * (1 - q)]), np.stack([(1 - p) * (1 - q), (1 - p) * q])
        flips = np.minimum(first, second) / np.maximum(first + second, 1e-305)
        return self.reduced(
            Mixture(weights * (first + second), flips, a.bhattacharyya * b.bhattacharyya)
        )


def _pairs(a: Mixture, b: Mixture) -> tuple[np.ndarray, ...]:
    """The weight and the two flips of each pair of components; of one channel, each pair once."""
    i, j = np.indices((len(a.flips), len(b.flips))).reshape(2, -1)
    times = np.sign(j - i) + 1 if a is b else np.ones_like(i)
    i, j, times = i[times > 0], j[times > 0], times[times > 0]
    return a.weights[i] * b.weights[j] * times, a.flips[i], b.flips[j]
