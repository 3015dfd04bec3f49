"""Iterative decoding of turbo codes."""

from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np
import torch
from torch import Tensor, nn

from torchpolar.codes.turbo import TurboCode
from torchpolar.decoders.common.options import CheckNode, FirstWeight, Iterations
from torchpolar.decoders.common.weights import checked_weights, new_weights
from torchpolar.decoders.composite.base import code_of
from torchpolar.decoders.linear.base import BitwiseDecoder
from torchpolar.decoders.linear.trellis.decoder import tiled_updates
from torchpolar.decoders.linear.trellis.messages import RegisterTrellis
from torchpolar.runtime.modules import table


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

    code: Annotated[TurboCode, code_of(TurboCode)]
    iterations: Iterations = 6
    _: KW_ONLY
    check_node: CheckNode = "exact"
    scale: FirstWeight = 1.0

    _counters = ("branches",)

    def _derive(self) -> None:
        self._work_on(code := self.code)
        self.weights: nn.Parameter = new_weights((2 * self.iterations - 1,), self.scale)
        self._recursion = RegisterTrellis(code.constituent).recursion
        self._recursion.check_starts()
        places, inverse = np.full((2, code.constituent.n), code.n), np.argsort(code._order)
        places.flat[code._sources] = np.arange(code.n)
        places[1, : 2 * code.k : 2] = places[0, 2 * code._order]
        # The second decoder has the later word on the message bits.
        sources = np.arange(2 * code.constituent.n)
        sources[: 2 * code.k : 2] = code.constituent.n + 2 * inverse
        self._places = table(places)  # of each constituent's bits in the word, or n if not sent
        self._sources = table(sources[code._sources])
        self._orders = table(np.stack([code._order, inverse]))
        self._frame_values = self._recursion.branches
        self._frame_work = 2 * self.iterations * self._recursion.branches
        self._frame_updates = tiled_updates(self._frame_work)

    def _posteriors(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
        weights = checked_weights(self.weights, (2 * self.iterations - 1,)).to(llr)
        padded = torch.cat([llr, llr.new_zeros(llr.shape[0], 1)], dim=1)
        channels = [_columns(padded, places) for places in self._places]
        systematic, posteriors = slice(0, 2 * self._code.k, 2), [*channels]
        prior = llr.new_zeros(())
        for turn in range(2 * self.iterations):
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
