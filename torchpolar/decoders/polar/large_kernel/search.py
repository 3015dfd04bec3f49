"""Sequential decoding with large kernels: its steps, their bias and its memory."""

import numpy as np

from torchpolar.codes.layout import Layout
from torchpolar.decoders.base import Outputs
from torchpolar.decoders.best_first.cells_jit import cell_integers
from torchpolar.decoders.best_first.queue_jit import new_queue
from torchpolar.decoders.best_first.search_jit import Limits
from torchpolar.decoders.linear.ordered.workspace import pack_rows, workspace
from torchpolar.decoders.polar.large_kernel.ordered_jit import BLOCK_ORDER
from torchpolar.decoders.polar.large_kernel.schedule import CLOSE, PROCESS, RESUME
from torchpolar.decoders.polar.large_kernel.search_jit import Block, Leaves, search_frames
from torchpolar.decoders.polar.large_kernel.tree import LANES, KernelTree
from torchpolar.decoders.polar.sequential.search_jit import PATHS_IN_HAND, check_memory
from torchpolar.runtime.vector import scratch


class KernelSearch:
    """A step is a symbol; or with `blocks`, an instance of the last kernel."""

    def __init__(self, tree: KernelTree, blocks: bool, limits: Limits, queue_size: int) -> None:
        self.tree, self.limits, self.queue_size = tree, limits, queue_size
        layout, depth = tree.layout, len(tree.kernels) - blocks
        schedule = tree.schedule(tree.from_first_choice(), block_depth=depth)
        rows = np.flatnonzero(schedule[:, 0] > CLOSE)
        self.starts = schedule[rows, 3]
        numbers = np.full(layout.length, -1)
        numbers[layout.dynamic.positions] = np.arange(len(layout.dynamic))
        inverse = tree.kernels[-1]._inverse if blocks else np.ones((1, 1), np.int8)
        self.leaves = Leaves(
            schedule=schedule,
            rows=rows,
            lengths=np.append(layout.length, tree.plan.layers[:, 2]),
            floats=np.array(tree.slot_sizes(1)),
            generators=pack_rows(leaf_generators(layout, blocks))[:, 0].copy(),
            readers=np.tile(pack_rows(inverse.T)[:, 0], layout.length // len(inverse)),
            numbers=numbers,
        )
        # A path holds one cell at each depth, and no child is entered more than L times.
        entered = schedule[np.isin(schedule[:, 0], (PROCESS, RESUME)), 1] + 1
        children = np.bincount(entered, minlength=len(self.leaves.floats))
        cells = np.minimum(queue_size, children * limits.visits) + PATHS_IN_HAND
        integers = [cell_integers(size, tree.reading.feeds.shape[1]) for size in self.leaves.floats]
        self.pools = int(cells @ self.leaves.floats), int(cells @ integers)
        check_memory(4 * sum(self.pools), limits.visits, queue_size, layout.length)

    def run(self, channel: np.ndarray, outputs: Outputs, bias: np.ndarray, llr_max: float) -> bool:
        """`bias` is float64 `[frames or 1, steps]`. Returns False on NaN."""
        tree, size = self.tree, self.tree.kernels[-1].size
        block = Block(
            llr=np.empty(size, np.float32),
            rows=np.empty((size, 1), np.int64),
            pending=np.empty(tree.reading.feeds.shape[1], np.int32),
            space=workspace(size, size, BLOCK_ORDER),
        )
        memory = (
            scratch(self.pools[0], LANES[0], np.float32),
            scratch(self.pools[1], LANES[0], np.int32),
            np.empty(3 + len(tree.kernels), np.int64),
            np.empty(len(self.starts), np.int64),
            np.empty(1),
            np.empty(1, np.int64),
            block,
            tree.word_memory(1),
            scratch(self.leaves.floats[1], LANES[0], np.float32),
            *tree.processor_memory(),
        )
        queue = new_queue(self.queue_size, np.empty(outputs.work.shape[1], np.int64))
        code = tree.plan, tree.exact, tree.reading, self.leaves
        return search_frames(
            channel, outputs, bias, llr_max, self.limits, queue, code, memory, LANES
        )


def leaf_generators(layout: Layout, blocks: bool) -> np.ndarray:
    """`[n, leaf's length]`: what each symbol adds to its leaf's word; nothing if it is always 0."""
    kernel = layout.transform.kernels[-1]._rows if blocks else np.ones((1, 1), np.int8)
    size, dynamic = len(kernel), layout.dynamic
    generators = np.tile(kernel, (layout.length // size, 1)) * layout.unfrozen[:, None]
    for position, row in zip(dynamic.positions.tolist(), dynamic.rows, strict=True):
        leaf = slice(position - position % size, position)
        generators[leaf] ^= row[leaf, None] * kernel[position % size]
        generators[position] = kernel[position % size]
    return generators
