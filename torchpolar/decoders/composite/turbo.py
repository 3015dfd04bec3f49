"""Iterative decoding of turbo codes."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from torchpolar.codes.turbo import TurboCode
from torchpolar.decoders.base import LLR_MAX
from torchpolar.decoders.common.weights import checked_weights, new_weights
from torchpolar.decoders.composite.base import require
from torchpolar.decoders.linear.base import BitwiseDecoder
from torchpolar.decoders.linear.trellis.decoder import tiled_updates
from torchpolar.decoders.linear.trellis.messages import RegisterTrellis
from torchpolar.decoders.polar.iterative.base import CHECK_ITERATIONS, CHECK_SCALE
from torchpolar.runtime import arguments


class TurboDecoder(BitwiseDecoder):
    """Two BCJR decoders in turn, each told what the other has added to the message's LLRs.

    Each of those 2·iterations − 1 extrinsic messages is multiplied by one of the trainable
    `.weights`. `success` means that the decided bits are a codeword.

    Args:
        code: A `TurboCode`.
        iterations: Rounds of both decoders.
        check_node: "exact", which needs LLRs on their true scale; or "minsum" for max-log, which
            gains from a `scale` near 0.75.
        scale: The weights' first value.
        backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> code = TurboCode(8)
    >>> TurboDecoder(code)(1.0 - 2 * code.encode(torch.tensor([1, 1, 0, 1, 0, 0, 0, 1])))
    tensor([1, 1, 0, 1, 0, 0, 0, 1], dtype=torch.int8)
    """

    _counters = ("branches",)
    _places: Tensor  # of each constituent's bits in the word, or n if they are not sent
    _sources: Tensor
    _orders: Tensor  # the interleaver and its inverse

    def __init__(
        self,
        code: TurboCode,
        iterations: int = 6,
        *,
        check_node: str = "exact",
        scale: float = 1.0,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        require(code, TurboCode)
        super().__init__(code, code, backend, llr_max, chunk_size)
        self._iterations = CHECK_ITERATIONS("iterations", iterations)
        self._exact = arguments.choice("check_node", check_node, ("minsum", "exact")) == "exact"
        self._scale = CHECK_SCALE("scale", scale)
        self.weights: nn.Parameter = new_weights((2 * self._iterations - 1,), self._scale)
        self._recursion = RegisterTrellis(code.constituent).recursion
        self._recursion.check_starts()
        places, inverse = np.full((2, code.constituent.n), code.n), np.argsort(code._order)
        places.flat[code._sources] = np.arange(code.n)
        places[1, : 2 * code.k : 2] = places[0, 2 * code._order]
        # The second decoder has the later word on the message bits.
        sources = np.arange(2 * code.constituent.n)
        sources[: 2 * code.k : 2] = code.constituent.n + 2 * inverse
        self._add_table("_places", places)
        self._add_table("_sources", sources[code._sources])
        self._add_table("_orders", np.stack([code._order, inverse]))
        self._frame_values = self._recursion.branches
        self._frame_work = 2 * self._iterations * self._recursion.branches
        self._frame_updates = tiled_updates(self._frame_work)

    def settings(self) -> dict[str, Any]:
        return {
            "iterations": self._iterations,
            "check_node": "exact" if self._exact else "minsum",
            "scale": self._scale,
            **super().settings(),
        }

    def _beliefs(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
        weights = checked_weights(self.weights, (2 * self._iterations - 1,)).to(llr)
        padded = torch.cat([llr, llr.new_zeros(llr.shape[0], 1)], dim=1)
        channels = [_columns(padded, places) for places in self._places]
        systematic, posteriors = slice(0, 2 * self._code.k, 2), [*channels]
        prior = llr.new_zeros(())
        for turn in range(2 * self._iterations):
            side = turn % 2
            given = channels[side].clone()
            given[:, systematic] += prior
            given = self._saturate(given)
            posteriors[side] = self._recursion.posteriors(
                given, self._exact, self.llr_max, compiled
            )
            if turn < len(weights):
                extrinsic = posteriors[side][:, systematic] - given[:, systematic]
                prior = _columns(extrinsic * weights[turn], self._orders[side])
        message = _columns(posteriors[1][:, systematic], self._orders[1])
        return message, _columns(torch.cat(posteriors, dim=1), self._sources)


def _columns(values: Tensor, indices: Tensor) -> Tensor:
    return values.index_select(1, indices.to(values.device))
