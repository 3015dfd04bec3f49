"""Sequential decoding on Arıkan's tree: its steps, their bias and its memory."""

import numpy as np

from torchpolar.algebra.packed import word_count
from torchpolar.codes.layout import Layout
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.backends.rows import Outputs
from torchpolar.decoders.best_first.bias import symbol_bias
from torchpolar.decoders.best_first.cells_jit import cell_integers
from torchpolar.decoders.best_first.memory import PATHS_IN_HAND, check_memory
from torchpolar.decoders.best_first.queue_jit import new_queue
from torchpolar.decoders.best_first.search_jit import Limits
from torchpolar.decoders.common.tiles_jit import tile_lanes
from torchpolar.decoders.polar.sequential.leaves_jit import MOST_RIVALS
from torchpolar.decoders.polar.sequential.search_jit import decode_frames
from torchpolar.decoders.polar.sequential.steps import plan_steps
from torchpolar.decoders.polar.sequential.tree_jit import STRINGS
from torchpolar.decoders.polar.tree.arikan import ArikanTree
from torchpolar.decoders.polar.tree.schedule import CHECK, Schedule
from torchpolar.runtime.vector import NATIVE_LANES, scratch


def pool_sizes(
    layout: Layout, schedule: Schedule, list_size: int, queue_size: int
) -> tuple[int, int]:
    """The floats and integers of all the cells that can be alive at once.

    A path holds one cell of each size, and no node is entered more than `list_size` times.
    """
    halves = schedule.table[schedule.table[:, 0] == CHECK, 1] // 2
    pending = word_count(len(layout.dynamic))
    floats, integers = layout.length, cell_integers(layout.length, pending)
    for size, parents in zip(
        *(one.tolist() for one in np.unique(halves, return_counts=True)), strict=True
    ):
        count = min(queue_size + PATHS_IN_HAND, 2 * parents * list_size)
        floats, integers = floats + count * size, integers + count * cell_integers(size, pending)
    return floats, integers


class ArikanSearch:
    """A `Search` with the steps of `plan_steps`. `shortened` is a mask of the mother word."""

    def __init__(
        self,
        tree: ArikanTree,
        blocks: bool,
        limits: Limits,
        queue_size: int,
        shortcuts: str | None,
        shortened: np.ndarray,
    ) -> None:
        layout, self.exact = tree.layout, tree.exact
        schedule, stops, self.shortened = plan_steps(layout, blocks, shortcuts, shortened)
        rows = schedule.leaf_rows()
        ends = schedule.table[rows[stops], 1:].sum(1)
        self.starts, self.end = np.append(0, ends[:-1]), ends[-1]
        self.frame_updates = 16 * (schedule.updates + layout.length)
        self.limits, self.queue_size, self.length = limits, queue_size, layout.length
        self.pools = pool_sizes(layout, schedule, limits.visits, queue_size)
        check_memory(4 * sum(self.pools), limits.visits, queue_size, layout.length)
        bounded = np.concatenate([[-1], stops, [len(rows)]]) if shortcuts else None
        walk = schedule.table, rows, bounded, schedule.dynamic_tables, tree.exact or None
        self.code = *walk, layout.systematic, layout.runs_to_message, layout.packed_checks

    def symbol_bias(self, code: PolarCode, metric: str, esn0_db: float) -> np.ndarray:
        """Symbols after the last step have no cost in the score, so they have no bias."""
        return symbol_bias(code, metric, self.exact, esn0_db)[: self.end]

    def run(self, channel: np.ndarray, outputs: Outputs, bias: np.ndarray, llr_max: float) -> bool:
        lanes = tile_lanes(False)
        memory = (
            scratch(self.pools[0] + NATIVE_LANES, lanes, np.float32),  # see `_next_weakest`
            scratch(self.pools[1], lanes, np.int32),
            scratch(STRINGS * word_count(self.length), lanes, np.int32),
            np.empty(2 + self.length.bit_length(), np.int64),
            np.empty(bias.shape[1], np.int64),
            np.empty(MOST_RIVALS),
            np.empty(MOST_RIVALS, np.int64),
        )
        queue = new_queue(self.queue_size, np.empty(outputs.work.shape[1], np.int64))
        search = self.limits, queue, self.code, self.shortened, memory, lanes
        return decode_frames(channel, outputs, bias, llr_max, *search)
