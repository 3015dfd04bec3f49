"""The channel that a code is designed for, or judged on, and its subchannels by each method."""

import math
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import log_ndtr

from torchpolar.analysis.kernel_gaussian import kernel_log_means
from torchpolar.codes.kernels.transform import Transform
from torchpolar.decoders.common.llr import check_exact
from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.decoders.polar.large_kernel.genie import log_error_sums
from torchpolar.reliability.evolution import evolve_distinct, evolve_each
from torchpolar.reliability.gaussian import check_log_means
from torchpolar.reliability.mixtures import Approximation, Mixture, from_table, quantised_awgn
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Numbers

MAX_DB, MAX_OUTPUT_SYMBOLS, MAX_MERGES, MAX_SAMPLES = 1000.0, 1024, 2**28, 2**36


class DesignChannel(NamedTuple):
    """AWGN at this ln(Es/N0), unless a discrete channel is given.

    In the methods, `copies` says how often each position is sent: 0 if punctured, inf if shortened.
    `large` is the transform, if its kernels are not Arıkan's.
    """

    log_esn0: float
    discrete: Mixture | None = None

    def log_means(self, copies: np.ndarray) -> np.ndarray:
        """ln of each subchannel's mean LLR, by the Gaussian approximation."""
        with np.errstate(divide="ignore"):
            return evolve_each(
                math.log(4) + self.log_esn0 + np.log(copies), check_log_means, np.logaddexp
            )

    def gaussian(self, copies: np.ndarray, large: Transform | None = None) -> np.ndarray:
        """ln of each subchannel's error probability, by the Gaussian approximation."""
        if large is None:
            log_means = self.log_means(copies)
        elif (copies == 1).all():
            log_means = kernel_log_means(large.kernels, math.log(4) + self.log_esn0)
        else:
            raise ValueError('with large kernels "ga" needs every bit sent once; use "monte-carlo"')
        return log_errors_of(log_means)

    def tal_vardy(self, copies: np.ndarray, output_symbols: int, upgrade: bool) -> np.ndarray:
        """An upper bound on each subchannel's error probability; with `upgrade` a lower one."""
        size = arguments.integer("output_symbols", output_symbols, 4, MAX_OUTPUT_SYMBOLS) // 2
        if len(copies) * size**2 > MAX_MERGES:
            raise ValueError(
                f"tal-vardy needs n·(output_symbols/2)² ≤ 2^28, got n = {len(copies)} with "
                f"{output_symbols}; use fewer symbols, or ga"
            )
        steps, mean = Approximation(size, upgrade), 4 * math.exp(min(max(self.log_esn0, -30), 10))
        once = steps.reduced(self.discrete or quantised_awgn(mean, upgrade))
        counts, kinds = np.unique(copies, return_inverse=True)
        channels = []
        for count in counts.tolist():
            channel = steps.reduced(
                Mixture(np.ones(1), np.array([0.0 if count == math.inf else 0.5]))
            )
            for _ in range(0 if count == math.inf else int(count)):
                channel = steps.better(channel, once)
            channels.append(channel)
        found = evolve_distinct(channels, kinds, steps.worse, steps.better)
        return np.array(
            [min(one.error_rate(), 1 if upgrade else one.bhattacharyya / 2) for one in found]
        )

    def sampled_llrs(self, copies: np.ndarray, frames: int, rng: np.random.Generator) -> np.ndarray:
        """`[positions, frames]` LLRs, signed towards the bit that was sent."""
        total = np.zeros((len(copies), frames))
        for copy in range(int(copies[copies < math.inf].max(initial=0))):
            if self.discrete is None:
                mean = 4 * math.exp(min(self.log_esn0, 20))
                llr = rng.normal(mean, math.sqrt(2 * mean), total.shape)
            else:
                flips = rng.choice(self.discrete.flips, total.shape, p=self.discrete.weights)
                llr = np.log((1 - flips) / np.maximum(flips, 1e-300))
                llr *= 1 - 2 * (rng.random(total.shape) < flips)
            total += llr * (copies > copy)[:, None]
        total[copies == math.inf] = CERTAIN
        return total

    def monte_carlo(
        self, copies: np.ndarray, frames: int, seed: int, large: Transform | None = None
    ) -> np.ndarray:
        """ln of each subchannel's error probability, as the mean of 1/(1 + e^|LLR|)."""
        n, rng = len(copies), np.random.default_rng(arguments.integer("seed", seed, 0))
        frames = arguments.integer("frames", frames, 1, MAX_SAMPLES // n)
        total, batch = np.full(n, -np.inf), max(1, 2**18 // n)
        for start in range(0, frames, batch):
            llr = torch.from_numpy(
                self.sampled_llrs(copies, min(batch, frames - start), rng)
            ).float()
            if large is not None:
                total = np.logaddexp(total, log_error_sums(large, llr.numpy().T))
                continue
            for stage in range(n.bit_length() - 1):
                a, b = llr.view(1 << stage, 2, -1).unbind(1)
                llr = torch.stack([check_exact(a, b), a + b], dim=1)
            chances = torch.nn.functional.logsigmoid(-llr.view(n, -1).abs())
            total = np.logaddexp(total, chances.logsumexp(1).numpy())
        return total - math.log(frames)


def log_errors_of(log_means: np.ndarray) -> np.ndarray:
    """ln of the error probability of Gaussian LLRs with these means."""
    return log_ndtr(-np.exp((log_means - math.log(2)) / 2))


def cutoff_log_esn0(n: int, unfrozen: int) -> float:
    """Where the cutoff rate, 1 − log2(1 + e^(−Es/N0)), is the code's. At the ends any SNR does."""
    rate = min(max(unfrozen, 1), n - 1) / n
    return math.log(-math.log(2 ** (1 - rate) - 1))


def log_esn0_of(ebn0_db: float | None, k: int, n: int) -> float:
    return arguments.real("ebn0_db", ebn0_db, -MAX_DB, MAX_DB) * math.log(10) / 10 + math.log(
        max(k, 1) / n
    )


def discrete_channel(
    ebn0_db: float | None, erasure: float | None, crossover: float | None, table: Numbers | None
) -> Mixture | None:
    """The discrete channel among a user's arguments, of which at most one may be given."""
    if sum(one is not None for one in (ebn0_db, erasure, crossover, table)) > 1:
        raise ValueError(
            "give one of ebn0_db, erasure_probability, crossover_probability and transition_table"
        )
    if erasure is not None:
        z = arguments.real("erasure_probability", erasure, 0, 1)
        return Mixture(np.array([1 - z, z]), np.array([0, 0.5]))
    if crossover is not None:
        return Mixture(
            np.ones(1), np.array([arguments.real("crossover_probability", crossover, 0, 0.5)])
        )
    return None if table is None else from_table(table)
