"""How often SC errs on each subchannel of a polar code, given the right earlier symbols."""

import math
from typing import Any

import numpy as np

from torchpolar.analysis.design_channel import DesignChannel, discrete_channel, log_esn0_of
from torchpolar.codes.polar import PolarCode, has_large_kernels
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Numbers

METHODS = ("ga", "monte-carlo", "tal-vardy", "tal-vardy-lower")


def subchannel_errors(
    code: PolarCode,
    ebn0_db: float | None = None,
    *,
    method: str = "ga",
    erasure_probability: float | None = None,
    crossover_probability: float | None = None,
    transition_table: Numbers | None = None,
    output_symbols: int = 64,
    frames: int = 10_000,
    seed: int = 0,
) -> np.ndarray:
    """The error probability of each symbol of u, `[mother_length]`. A tie counts as half an error.

    Args:
        code: The code, whose shortening, puncturing and repetition count.
        ebn0_db: The channel, AWGN at rate k/n; or give one of the next three, except to "ga".
        method: "ga", the Gaussian approximation; "monte-carlo"; or Tal and Vardy's bounds,
            "tal-vardy" from above and "tal-vardy-lower" from below.
        erasure_probability: Of an erasure channel.
        crossover_probability: Of a binary symmetric channel.
        transition_table: `[2, outputs]`, P(output | bit) of any symmetric channel.
        output_symbols: How many Tal and Vardy's merges leave.
        frames: Of "monte-carlo".
        seed: Of "monte-carlo".

    >>> subchannel_errors(PolarCode(2, [1]), crossover_probability=0.1, method="tal-vardy")
    array([0.18, 0.1 ])
    """
    if not isinstance(code, PolarCode):
        raise TypeError(f"code must be a PolarCode, got {type(code).__name__}; see as_polar")
    arguments.choice("method", method, METHODS)
    discrete = discrete_channel(
        ebn0_db, erasure_probability, crossover_probability, transition_table
    )
    if discrete is not None and method == "ga":
        raise ValueError('method="ga" needs ebn0_db; for this channel use "tal-vardy"')
    channel = DesignChannel(0 if discrete else log_esn0_of(ebn0_db, code.k, code.n), discrete)
    copies = np.where(code._matching.shortened, math.inf, code._matching.copies)
    large = code._layout.transform if has_large_kernels(code) else None
    if method == "ga":
        return np.exp(channel.gaussian(copies, large))
    if method == "monte-carlo":
        return np.exp(channel.monte_carlo(copies, frames, seed, large))
    if large is not None:
        raise ValueError(f'{method} needs Arıkan\'s kernel; use "ga" or "monte-carlo"')
    return channel.tal_vardy(copies, output_symbols, upgrade=method == "tal-vardy-lower")


def sc_error_estimate(code: PolarCode, ebn0_db: float | None = None, **options: Any) -> float:
    """SC's frame error rate, as 1 − Π (1 − P_i) over the information set.

    The arguments are those of `subchannel_errors`.

    >>> import torchpolar as tp
    >>> round(sc_error_estimate(tp.design_polar(64, 32, ebn0_db=5.0), 5.0), 6)
    0.000387
    """
    errors = subchannel_errors(code, ebn0_db, **options)
    return float(-np.expm1(np.log1p(-errors[list(code.info_set)]).sum())) + 0.0
