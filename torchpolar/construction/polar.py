"""Polar codes whose information set is the most reliable subchannels."""

import math

import numpy as np

from torchpolar.algebra.crc import CRC
from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.reliability.erasure import erasure_log_odds
from torchpolar.reliability.gaussian import gaussian_log_means
from torchpolar.reliability.sequences import nr_ranks, polarization_weights, row_weights
from torchpolar.runtime import arguments

METHODS = ("ga", "bec", "nr", "pw", "rm")
_MAX_DB = 1000.0


def design_polar(
    n: int,
    k: int,
    *,
    method: str = "ga",
    ebn0_db: float | None = None,
    erasure_probability: float | None = None,
    crc: str | int | CRC | None = None,
    systematic: bool = False,
) -> PolarCode:
    """The polar code that puts k message bits and their CRC on the best subchannels.

    Of two equally good subchannels, the later one is chosen.

    Args:
        n: The length, a power of two from 2 to 2^20.
        k: The number of message bits, without the CRC.
        method: "ga", the Gaussian approximation; "bec", the erasure recursion; "nr", the 5G
            sequence, up to n = 1024; "pw", polarization weights; or "rm", the heaviest rows, with
            ties decided by "pw".
        ebn0_db: The design Eb/N0 of "ga" and "bec", at rate k/n; other methods ignore it. "bec"
            starts from that channel's Bhattacharyya parameter, e^(−Es/N0). The default is the
            SNR at which the cutoff rate equals the code's rate with its CRC: 2.46 dB at rate ½.
        erasure_probability: The design channel of "bec", instead of `ebn0_db`.
        crc: A name such as "CRC11", or a polynomial with its leading term such as 0xE21.
        systematic: Show the message and CRC in the codeword.

    >>> design_polar(16, 6, ebn0_db=2.0).info_set
    (7, 11, 12, 13, 14, 15)
    """
    n = check_length(n)
    k = arguments.integer("k", k, 0, n)
    unfrozen = k + (0 if crc is None else CRC.parse(crc).length)
    if unfrozen > n:
        raise ValueError(f"k plus the CRC must be at most n = {n}, got {k} + {unfrozen - k}")
    arguments.choice("method", method, METHODS)
    if erasure_probability is not None and (method != "bec" or ebn0_db is not None):
        raise ValueError('erasure_probability goes with method="bec", in place of ebn0_db')

    log_esn0 = design_log_esn0(n, k, unfrozen, ebn0_db)
    if method == "ga":
        keys = [gaussian_log_means(n, math.log(4) + log_esn0)]
    elif method == "bec":
        keys = [erasure_log_odds(n, _erasure_log_odds(erasure_probability, math.exp(log_esn0)))]
    elif method == "nr":
        keys = [nr_ranks(n)]
    else:
        keys = [polarization_weights(n), *([row_weights(n)] if method == "rm" else [])]
    return PolarCode(n, np.lexsort(keys)[n - unfrozen :], crc=crc, systematic=systematic)


def design_log_esn0(n: int, k: int, unfrozen: int, ebn0_db: float | None) -> float:
    if ebn0_db is None:
        # The cutoff rate is 1 − log2(1 + e^(−Es/N0)). At the ends, any SNR gives the same code.
        rate = min(max(unfrozen, 1), n - 1) / n
        return math.log(-math.log(2 ** (1 - rate) - 1))
    decibels = arguments.real("ebn0_db", ebn0_db, -_MAX_DB, _MAX_DB)
    return decibels * math.log(10) / 10 + math.log(max(k, 1) / n)


def _erasure_log_odds(probability: float | None, esn0: float) -> float:
    if probability is None:
        return esn0 + math.log(-math.expm1(-esn0))
    z = arguments.real("erasure_probability", probability, 0, 1)
    if z in (0, 1):
        raise ValueError(f"erasure_probability must be strictly between 0 and 1, got {z:g}")
    return math.log1p(-z) - math.log(z)
