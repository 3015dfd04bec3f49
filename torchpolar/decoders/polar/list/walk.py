"""List decoding on Arıkan's tree."""

import functools

import numpy as np
from torch import Tensor

from torchpolar.algebra.packed import word_count
from torchpolar.decoders.polar.list.paths_jit import COST_ROWS, STACK
from torchpolar.decoders.polar.list.tensors import PathList, SoftPathList
from torchpolar.decoders.polar.list.walk_jit import decode_frames
from torchpolar.decoders.polar.rules.nodes import Nodes
from torchpolar.decoders.polar.rules.walk import ManyPaths
from torchpolar.decoders.polar.tree.arikan import ArikanTree
from torchpolar.decoders.polar.tree.schedule import PARITY, RATE_0, RATE_1, REPETITION, Schedule
from torchpolar.runtime.vector import BYTE_LANES, NATIVE_LANES, PERMUTE_LANES, Lanes, scratch


@functools.cache
def _lanes_for(list_size: int, int8: bool) -> Lanes:
    """Up to four registers are reordered by permutes; a longer list is gathered from memory."""
    count = max(8, 1 << (list_size - 1).bit_length())
    if count <= min(4 * PERMUTE_LANES, BYTE_LANES if int8 else count):
        return Lanes(count)
    return Lanes(NATIVE_LANES, blocks=-(-list_size // NATIVE_LANES))


class ListWalk:
    """A `Walk`, and the slower one that forks bit by bit and sums the mass of what it drops."""

    def __init__(self, tree: ArikanTree, nodes: Nodes) -> None:
        self.tree, self.exact, self.nodes, layout = tree, tree.exact, nodes, tree.layout
        self.bitwise = self.schedule = Schedule(layout, (REPETITION,), frozen_llrs=True)
        if not nodes.is_plain:
            self.schedule = Schedule(layout, (), frozen_llrs=True, widest={RATE_0: 1})
        elif not tree.exact:
            self.schedule = Schedule(layout, (REPETITION, PARITY, RATE_1), frozen_llrs=True)
        self.updates, self.frame_values, self.tile_frames = self.schedule.updates, layout.length, 1
        self.frame_updates = self.updates + layout.length

    def compiled(
        self,
        channel: np.ndarray,
        arrays: tuple[np.ndarray, ...],
        llr_max: float,
        paths: int,
        soft: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> bool:
        """Under a plain rule, `soft` is an array for the dropped masses, and `checks_to_come`."""
        channel, rule, limit = self.nodes.compiled(channel, llr_max)
        length, lanes = channel.shape[1], _lanes_for(paths, channel.itemsize == 1)
        floats = scratch(2 * length, lanes, np.float32)
        memory = (
            floats,
            scratch(4 * word_count(length), lanes, np.int32),
            scratch(COST_ROWS, lanes, np.float32),
            scratch(STACK + length.bit_length(), lanes, np.int32),
            scratch(2 * length, lanes, np.int8) if channel.itemsize == 1 else floats,
        )
        code = self.tree.compiled(self.bitwise if soft else self.schedule, rule)
        masses = soft or (None, None)
        valid = decode_frames(channel, *arrays, *masses, paths, limit, *code, memory, lanes)
        if rule is not None:
            arrays[3][:] *= self.nodes.rule._unit()
        return valid

    def tensors(self, llr: Tensor, paths: int) -> tuple[Tensor, Tensor]:
        if self.nodes.needs_textbook(llr):
            return ManyPaths(self.nodes.code, self.nodes.rule, llr, paths).ranked()
        saturating = self.nodes.quantiser is not None
        found = PathList(llr.detach().T.contiguous(), paths, self.exact, saturating)
        return found.finish(found.run(self.schedule))

    def masses(self, llr: Tensor, paths: int, to_come: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The words, and −ln of their masses and of that of all the words never visited."""
        if self.nodes.needs_textbook(llr):
            walk = ManyPaths(self.nodes.code, self.nodes.rule, llr, paths, to_come)
            return walk.ranked()[0], walk.mass, walk.unvisited()
        found = SoftPathList(llr.T.contiguous(), paths, self.exact, to_come)
        return *found.finish(found.run(self.bitwise)), found.unvisited()
