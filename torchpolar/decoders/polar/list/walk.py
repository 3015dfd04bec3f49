"""List decoding on Arıkan's tree."""

import numpy as np
from torch import Tensor

from torchpolar.decoders.polar.list.tensors import PathList, SoftPathList
from torchpolar.decoders.polar.list.walk_jit import decode_compiled
from torchpolar.decoders.polar.rules.nodes import Nodes
from torchpolar.decoders.polar.rules.walk import ManyPaths
from torchpolar.decoders.polar.tree.arikan import ArikanTree
from torchpolar.decoders.polar.tree.schedule import PARITY, RATE_0, RATE_1, REPETITION, Schedule


class ListWalk:
    """A `Walk`, and the slower one that forks bit by bit and sums the mass of what it drops."""

    def __init__(self, tree: ArikanTree, nodes: Nodes) -> None:
        layout = self.layout = tree.layout
        self.exact, self.nodes = tree.exact, nodes
        self.bitwise = self.schedule = Schedule(layout, (REPETITION,), frozen_llrs=True)
        if not nodes.is_plain:
            self.schedule = Schedule(layout, (), frozen_llrs=True, widest={RATE_0: 1})
        elif not tree.exact:
            self.schedule = Schedule(layout, (REPETITION, PARITY, RATE_1), frozen_llrs=True)
        self.updates, self.frame_values, self.tile_frames = self.schedule.updates, layout.length, 1
        self.frame_updates = self.updates + layout.length

    def compiled(
        self, channel: np.ndarray, arrays: tuple[np.ndarray, ...], llr_max: float, paths: int
    ) -> bool:
        channel, rule, limit = self.nodes.compiled(channel, llr_max)
        walk = self.layout, self.schedule, paths, self.exact, rule
        valid = decode_compiled(channel, arrays, *walk, limit)
        if rule is not None:
            arrays[3][:] *= self.nodes.rule._unit()
        return valid

    def tensors(self, llr: Tensor, paths: int) -> tuple[Tensor, Tensor]:
        if self.nodes.needs_textbook(llr):
            return ManyPaths(self.nodes.code, self.nodes.rule, llr, paths).ranked()
        saturating = self.nodes.quantiser is not None
        found = PathList(llr.detach().T.contiguous(), paths, self.exact, saturating)
        return found.finish(found.run(self.schedule))

    def masses_compiled(
        self,
        channel: np.ndarray,
        arrays: tuple[np.ndarray, ...],
        llr_max: float,
        pruned: np.ndarray,
        to_come: np.ndarray,
    ) -> bool:
        """Also fill `pruned` `[frames, paths]` with the dropped masses. The rule must be plain."""
        walk = self.layout, self.bitwise, pruned.shape[1], self.exact, None
        return decode_compiled(channel, arrays, *walk, llr_max, (pruned, to_come))

    def masses(self, llr: Tensor, paths: int, to_come: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The words, and −ln of their masses and of that of all the words never visited."""
        if self.nodes.needs_textbook(llr):
            walk = ManyPaths(self.nodes.code, self.nodes.rule, llr, paths, to_come)
            return walk.ranked()[0], walk.mass, walk.unvisited()
        found = SoftPathList(llr.T.contiguous(), paths, self.exact, to_come)
        return *found.finish(found.run(self.bitwise)), found.unvisited()
