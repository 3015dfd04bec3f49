"""SC on Arıkan's tree."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.polar.rules.nodes import Nodes
from torchpolar.decoders.polar.rules.walk import OnePath
from torchpolar.decoders.polar.sc import tensors
from torchpolar.decoders.polar.sc.trace_jit import trace_compiled
from torchpolar.decoders.polar.sc.walk_jit import decode_compiled, tile_frames
from torchpolar.decoders.polar.tree.arikan import ArikanTree
from torchpolar.decoders.polar.tree.schedule import PARITY, RATE_0, RATE_1, REPETITION, Schedule


class SCWalk:
    """A `Walk`, and the slower one that goes bit by bit and may flip decisions."""

    def __init__(self, tree: ArikanTree, nodes: Nodes) -> None:
        self.layout, self.exact, self.nodes = tree.layout, tree.exact, nodes
        leaves = (REPETITION, RATE_1) if tree.exact else (REPETITION, PARITY, RATE_1)
        self.schedule = Schedule(tree.layout, leaves if nodes.is_plain else (), frozen_llrs=False)
        widest = {} if nodes.is_plain else {RATE_0: 1}
        self.bitwise = Schedule(tree.layout, (), frozen_llrs=True, widest=widest)
        self.updates, self.frame_values = self.schedule.updates, tree.layout.length
        self.frame_updates = self.updates + tree.layout.length
        self.tile_frames = tile_frames(tree.layout.length, nodes.quantiser is not None)

    def compiled(
        self, channel: np.ndarray, arrays: tuple[np.ndarray, ...], llr_max: float, paths: int
    ) -> bool:
        channel, rule, limit = self.nodes.compiled(channel, llr_max)
        return decode_compiled(channel, arrays, self.layout, self.schedule, self.exact, rule, limit)

    def tensors(self, llr: Tensor, paths: int) -> tuple[Tensor, Tensor]:
        if self.nodes.needs_textbook(llr):
            with torch.no_grad():
                return OnePath(self.nodes.code, self.nodes.rule, llr).run()[:, None], llr[:, :0]
        saturating = self.nodes.quantiser is not None
        channel = llr.T.contiguous()
        signs = tensors.walk(channel, self.schedule, self.exact, tensors.decide_leaf, saturating)
        return (signs < 0).to(torch.int8).T.contiguous()[:, None], llr[:, :0]

    def margins_compiled(
        self, channel: np.ndarray, flips: np.ndarray, arrays: tuple[np.ndarray, ...], llr_max: float
    ) -> bool:
        """Fill the fields of a `Pass`."""
        channel, rule, limit = self.nodes.compiled(channel, llr_max)
        walk = self.layout, self.bitwise, self.exact, rule
        valid = trace_compiled(channel, flips, arrays, *walk, limit)
        if (unit := self.nodes.rule._unit()) != 1:
            arrays[0][:] *= unit
        return valid

    def margins(self, llr: Tensor, flips: Tensor) -> tuple[Tensor, Tensor]:
        """The margins and the codeword of a `Pass`."""
        if self.nodes.needs_textbook(llr):
            path = OnePath(self.nodes.code, self.nodes.rule, llr, flips)
            codeword = path.run()
            return torch.cat(path.llrs, dim=1) * (1 - 2 * torch.cat(path.bits, dim=1)), codeword
        signs, seen = tensors.trace_signs(llr.T.contiguous(), flips.T, self.bitwise, self.exact)
        return seen.T, (signs < 0).to(torch.int8).T.contiguous()


class Pass(NamedTuple):
    """A bit-by-bit pass over `[frames, n]`.

    `margin` is the decision LLR of each information symbol, signed towards the value decided, so
    negative only if flipped. In place of frozen symbols it holds the LLRs of their rate-0 node.
    """

    margin: Tensor
    message: Tensor
    codeword: Tensor
    success: Tensor
