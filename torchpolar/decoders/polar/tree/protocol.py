"""What a decoder knows of a code's tree, and of its own way through it.

Arıkan's tree and that of large kernels are both a `Tree`. Each decoder has a `Walk` or a `Search`
for either, and picks it once, by the tree's class.
"""

from typing import Protocol

import numpy as np
from torch import Tensor

from torchpolar.codes.layout import Layout
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.backends.rows import Outputs
from torchpolar.decoders.polar.tree.arikan import ArikanTree


class Tree(Protocol):
    layout: Layout
    exact: bool

    def arikan(self, feature: str) -> ArikanTree:
        """This tree, for a feature that no other has; else an error that names the feature."""


class Walk(Protocol):
    """One pass over the tree, by SC or by a list. Its costs are those of one path."""

    updates: int  # as `work` reports them
    frame_updates: int  # the next three are as a decoder's
    frame_values: int
    tile_frames: int

    def compiled(
        self, channel: np.ndarray, arrays: tuple[np.ndarray, ...], llr_max: float, paths: int
    ) -> bool:
        """Fill (message, codeword, success), and a list's metrics. Returns False on NaN."""

    def tensors(self, llr: Tensor, paths: int) -> tuple[Tensor, Tensor]:
        """The int8 words `[frames, paths, n]`, best first, and a list's metrics."""


class Search(Protocol):
    """The best-first search, whose steps begin at the symbols `starts`."""

    starts: np.ndarray
    frame_updates: int

    def symbol_bias(self, code: PolarCode, metric: str, esn0_db: float) -> np.ndarray:
        """What each symbol of u is expected to cost the correct path."""

    def run(self, channel: np.ndarray, outputs: Outputs, bias: np.ndarray, llr_max: float) -> bool:
        """`bias` is float64 `[frames or 1, steps]`. Returns False on NaN."""
