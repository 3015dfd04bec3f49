"""Exact density evolution on the erasure channel."""

import numpy as np

from torchpolar.reliability.evolution import evolve, evolve_each


def erasure_log_odds(n: int, log_odds: float) -> np.ndarray:
    """ln((1 − z) / z) for the erasure probability z of each subchannel, from the channel's.

    A stage takes z to 2z − z² and z². In log odds neither end loses its precision.

    >>> (1 / (1 + np.exp(erasure_log_odds(4, 0.0)))).round(4).tolist()
    [0.9375, 0.5625, 0.4375, 0.0625]
    """
    return evolve(n, log_odds, worse=lambda odds: -_square(-odds), better=_square)


def erasure_log_odds_of(positions: np.ndarray) -> np.ndarray:
    """The same from each position's log odds, of which some may be inf or some −inf."""
    return evolve_each(positions, worse=lambda a, b: -_product(-a, -b), better=_product)


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.logaddexp(np.logaddexp(first, second), first + second)


def _square(log_odds: np.ndarray) -> np.ndarray:
    return log_odds + np.logaddexp(np.log(2), log_odds)
