"""What each symbol is expected to cost the correct path, which lets paths of any length compete."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import log_ndtr, ndtri
from torch import Tensor, nn

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.common.llr import check, penalty, running_sum
from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.reliability.gaussian import gaussian_log_means
from torchpolar.runtime.random import normal_like

METRICS = ("penalty", "omega", "directed", "stack", "learned")
GRID_DB, _LOWEST_DB, _HIGHEST_DB = 0.5, -20.0, 13.0  # of Es/N0, when it is estimated


class PathMetric(nn.Module):
    """The score of a path after each step: its costs so far, minus a trainable `.bias` for each.

    The compiled search reads the bias at each call.

    >>> PathMetric(torch.tensor([1.0, 0.5]))(torch.tensor([3.0, 0.0])).tolist()
    [2.0, 1.5]
    """

    def __init__(self, bias: Tensor) -> None:
        super().__init__()
        with torch.inference_mode(False):
            self.bias = nn.Parameter(bias.clone())

    def forward(self, costs: Tensor) -> Tensor:
        """The costs `[..., steps so far]` of a path's steps to its scores; the least goes first."""
        return running_sum(costs - self.bias[: costs.shape[-1]])


class Shape(NamedTuple):
    """All that the bias depends on of a code with Arıkan's kernel."""

    length: int
    frozen: tuple[int, ...]
    punctured: tuple[int, ...]
    shortened: tuple[int, ...]
    repeated: tuple[int, ...] = ()

    def frozen_mask(self) -> np.ndarray:
        return np.isin(np.arange(self.length), self.frozen)


@functools.lru_cache(maxsize=256)
def symbol_bias(code: PolarCode, metric: str, exact: bool, esn0_db: float) -> np.ndarray:
    """`shape_bias` of a polar code."""
    sets = (tuple(one) for one in (code.frozen_set, code.punctured, code.shortened, code.repeated))
    return shape_bias(Shape(code.mother_length, *sets), metric, exact, esn0_db)


@functools.lru_cache(maxsize=256)
def shape_bias(code: Shape, metric: str, exact: bool, esn0_db: float) -> np.ndarray:
    """The bias of each symbol of u over AWGN. With P the chance that SC errs there, it is:

    "penalty": the mean cost on the correct path; "directed": −ln(1 − P); "omega": the same on
    frozen symbols only; "stack": 0. Es is that of an average sent position, with its repetitions.
    """
    mean = 4 * 10 ** (esn0_db / 10)
    if metric == "stack":
        return np.zeros(code.length)
    if metric in ("penalty", "learned"):
        return penalty(_genie_llrs(code, mean, exact), exact).mean(1).double().numpy()
    if not (code.punctured or code.shortened or code.repeated):
        bias = -log_ndtr(
            np.exp((gaussian_log_means(code.length, math.log(mean)) - math.log(2)) / 2)
        )
    else:
        bias = -np.log((1 + _genie_llrs(code, mean, True).sign().mean(1).double().numpy()) / 2)
    return bias if metric == "directed" else bias * code.frozen_mask()


def _genie_llrs(code: Shape, mean: float, exact: bool) -> Tensor:
    """Samples `[length, frames]` of each symbol's LLR on the correct path, signed towards it."""
    length = code.length
    like = torch.empty(
        length, min(max(2**22 // length, 16), 2**14), dtype=torch.float32, device="cpu"
    )
    noise = normal_like(like, torch.Generator().manual_seed(0))
    copies = 1 + np.bincount(np.array(code.repeated, np.int64), minlength=length)
    copies[[*code.punctured, *code.shortened]] = 0
    means = torch.from_numpy(mean * copies / copies[copies > 0].mean())[:, None]
    llr = means.float() + (2 * means).sqrt().float() * noise
    llr[list(code.punctured)], llr[list(code.shortened)] = 0, CERTAIN
    for stage in range(length.bit_length() - 1):
        a, b = llr.view(1 << stage, 2, -1).unbind(1)
        llr = torch.stack([check(a, b, exact), a + b], dim=1)
    return llr.view(length, -1)


def estimated_grid_points(llr: np.ndarray) -> np.ndarray:
    """Each frame's Es/N0 in units of the grid: that of AWGN with as many wrong hard decisions.

    On any channel, a true LLR L has the wrong sign with probability 1/(1 + e^|L|).
    """
    odds = np.exp(-np.abs(llr))
    wrong = np.nan_to_num((odds / (1 + odds)).mean(1).astype(np.float64))
    esn0 = ndtri(wrong.clip(1e-30, 0.499)) ** 2 / 2
    return np.clip(10 * np.log10(esn0), _LOWEST_DB, _HIGHEST_DB) / GRID_DB


def interpolate(points: np.ndarray, bias_at: Callable[[float], np.ndarray]) -> np.ndarray:
    """The bias `[frames, steps]` at these points of the grid, from `bias_at(esn0_db)`."""
    below, rows = np.unique(np.floor(points), return_inverse=True)
    low, high = (
        np.stack([bias_at((point + up) * GRID_DB) for point in below.tolist()]) for up in (0, 1)
    )
    return low[rows] + (points % 1)[:, None] * (high - low)[rows]
