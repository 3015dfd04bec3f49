"""The order of the subchannels of large kernels, and the locators that suit their subcodes."""

import functools
import math

import numpy as np

from torchpolar.algebra.field import GF
from torchpolar.analysis.design_channel import DesignChannel
from torchpolar.analysis.kernel_gaussian import kernel_log_means
from torchpolar.codes.kernels.named import POLYNOMIALS, bch_kernel, locators
from torchpolar.codes.kernels.transform import Transform
from torchpolar.reliability.kernels import kernel_log_odds, kernel_row_weights
from torchpolar.runtime import arguments

METHODS = ("ga", "bec", "bec-bound", "monte-carlo", "rm")


def worst_first(
    transform: Transform, method: str, channel: DesignChannel, odds: float, frames: int, seed: int
) -> np.ndarray:
    """The indices of u by `design_polar`'s `method`. `odds` is the channel of the erasure ones."""
    kernels = transform.kernels
    if arguments.choice("method, with large kernels,", method, METHODS).startswith("bec"):
        keys = [kernel_log_odds(kernels, odds, None if method == "bec" else False)]
    else:
        keys = [kernel_log_means(kernels, math.log(4) + channel.log_esn0)]
    if method == "monte-carlo":
        keys.append(-channel.monte_carlo(np.ones(len(keys[0])), frames, seed, transform))
    elif method == "rm":
        keys.append(kernel_row_weights(kernels))
    return np.lexsort(keys)


def position_locators(transform: Transform, n: int) -> np.ndarray:
    """The element of GF(n) at each position, such that a BCH code's checks fall on weak symbols.

    Each digit of a position is a coordinate. If all layers have one BCH kernel, its columns'
    locators are taken in their subfield (Trifonov and Miloslavskaya).
    """
    labels = [
        locators(size) if size in POLYNOMIALS and kernel == bch_kernel(size) else np.arange(size)
        for kernel, size in ((one, one.size) for one in transform.kernels)
    ]
    size = len(labels[0])
    if size not in POLYNOMIALS or set(transform.kernels) != {bch_kernel(size)}:
        return functools.reduce(
            lambda high, low: np.add.outer(high * len(low), low).ravel(), labels
        )
    field, powers = GF(n), np.flatnonzero(POLYNOMIALS[size] >> np.arange(size) & 1)
    subfield = np.arange(1, size - 1) * ((n - 1) // (size - 1))
    root = next(one for one in subfield if not np.bitwise_xor.reduce(field.exp(one * powers)))
    digits = [np.append(0, field.exp(root * np.arange(size - 1) + at)) for at in range(len(labels))]
    return functools.reduce(lambda high, low: np.bitwise_xor.outer(high, low).ravel(), digits)
