"""Capacities in bits for each real symbol, and the signal-to-noise ratios that follow from them.

A channel parameter is a number, or several, for which the result is an array. Noise has the
variance N0/2.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import brentq
from scipy.special import entr, logsumexp, ndtr, ndtri

from torchpolar.analysis.values import real_values
from torchpolar.channels.noise_level import MAX_DB
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Numbers

MAX_ORDER = 256
_LEAST_RATE = 1e-7  # below it, the limit at rate 0 is nearer than the root that rounding allows


def entropy(p: Any) -> Any:
    """The binary entropy in bits."""
    return (entr(p) + entr(1 - p)) / math.log(2)


def bsc_capacity(crossover_probability: Numbers) -> Any:
    """1 − h(p)."""
    return 1 - entropy(real_values("crossover_probability", crossover_probability, 0, 1))


def bec_capacity(erasure_probability: Numbers) -> Any:
    """1 − ε."""
    return 1 - real_values("erasure_probability", erasure_probability, 0, 1)


def awgn_capacity(esn0_db: Numbers) -> Any:
    """½·log2(1 + 2·Es/N0), with any input. A complex symbol is two real ones of half the energy."""
    return np.log1p(2 * _linear(esn0_db)) / math.log(4)


def pam_capacity(order: int, esn0_db: Numbers) -> Any:
    """The mutual information of up to 256 equally likely, equally spaced amplitudes."""
    levels = np.arange(arguments.integer("order", order, 2, MAX_ORDER), dtype=float)
    gaps, (z, weights) = (levels[:, None] - levels)[..., None] / levels.std(), hermegauss(200)

    def information(esn0: float) -> float:
        distances = gaps * math.sqrt(2 * esn0)
        lost = logsumexp(-distances * (distances / 2 + z), axis=1).mean(0) @ weights / weights.sum()
        return max(0.0, math.log2(order) - lost / math.log(2))

    return np.vectorize(information, otypes=[float])(_linear(esn0_db))[()]


def bpsk_capacity(esn0_db: Numbers) -> Any:
    """That of the binary-input AWGN channel.

    >>> f"{bpsk_capacity(0.0):.4f}"
    '0.7215'
    """
    return pam_capacity(2, esn0_db)


def shannon_limit(rate: float, channel: str = "awgn", *, order: int | None = None) -> float:
    """The least Eb/N0 in dB at which `rate` bits for each real symbol can be sent reliably.

    `channel` is "awgn" for any input, "bpsk", "hard" for BPSK with hard decisions, or "pam" with
    its `order`.

    >>> f"{shannon_limit(0.5, 'bpsk'):.3f}"
    '0.187'
    """
    capacities = {
        "awgn": awgn_capacity,
        "bpsk": bpsk_capacity,
        "hard": lambda esn0_db: bsc_capacity(ndtr(-np.sqrt(2 * _linear(esn0_db)))),
        "pam": lambda esn0_db: pam_capacity(order or 0, esn0_db),
    }
    capacity = capacities[arguments.choice("channel", channel, capacities)]
    if (channel == "pam") == (order is None):
        raise TypeError('give order with channel="pam", and with no other')
    if arguments.real("rate", rate, 0) >= (most := capacity(MAX_DB)) - 1e-9:
        raise ValueError(f"rate must be below {most:.3g} on this channel, got {rate:g}")
    if rate < _LEAST_RATE:
        return 10 * math.log10(math.log(2) * (math.pi / 2 if channel == "hard" else 1))
    esn0_db = brentq(lambda value: capacity(value) - rate, -100, MAX_DB)
    return float(esn0_db - 10 * math.log10(rate))


def coding_gain(ebn0_db: Numbers, ber: Numbers) -> Any:
    """In dB, how much more than `ebn0_db` uncoded BPSK needs for this bit error rate.

    >>> f"{coding_gain(4.0, 1e-5):.2f}"
    '5.59'
    """
    uncoded = ndtri(real_values("ber", ber, 1e-300, 0.499)) ** 2 / 2
    return 10 * np.log10(uncoded) - real_values("ebn0_db", ebn0_db, -MAX_DB, MAX_DB)


def asymptotic_coding_gain(rate: float, d: int, *, hard: bool = False) -> float:
    """The gain in dB as the error rate vanishes: R·d, or R·⌈d/2⌉ with hard decisions."""
    d = arguments.integer("d", d, 1)
    weight = (d + 1) // 2 if arguments.flag("hard", hard) else d
    return 10 * math.log10(arguments.real("rate", rate, 1e-12, 1) * weight)


def _linear(esn0_db: Numbers) -> Any:
    return 10 ** (real_values("esn0_db", esn0_db, -MAX_DB, MAX_DB) / 10)
