"""Compiled sequential decoding of polar codes, and the memory that it needs."""

import numpy as np

from torchpolar.algebra.packed import WORD, clear, word_count, write_lane
from torchpolar.codes.layout import Layout
from torchpolar.decoders.base import Outputs
from torchpolar.decoders.best_first.cells_jit import (
    NO_CELL,
    Cells,
    cell_integers,
    claim,
    llrs_of,
    new_cell,
    reset,
)
from torchpolar.decoders.best_first.queue_jit import Queue, new_queue
from torchpolar.decoders.best_first.search_jit import Limits, search
from torchpolar.decoders.common.tiles_jit import load_tile, tile_lanes
from torchpolar.decoders.polar.sequential.leaves_jit import MOST_RIVALS
from torchpolar.decoders.polar.sequential.tree_jit import (
    BITS,
    KEPT_BITS,
    KEPT_MESSAGE,
    PENDING,
    STRINGS,
    Dynamic,
    PolarTree,
    string,
)
from torchpolar.decoders.polar.tree.cosets_jit import pending_words
from torchpolar.decoders.polar.tree.schedule import CHECK, Schedule
from torchpolar.runtime.jit import Switch, compiled
from torchpolar.runtime.vector import Array, Lanes, rows_of, scratch

MAX_BYTES = 2**31
PATHS_IN_HAND = 3  # the path being extended, its extension, and one to spare


@compiled
def decode_frames(
    channel: Array,
    outputs: Outputs,
    bias: Array,
    llr_max: float,
    limits: Limits,
    queue: Queue,
    code: tuple[Array, Array, Dynamic, Switch, bool, Array, Array],
    memory: tuple[Array, ...],
    lanes: Lanes,
) -> bool:
    floats, integers, strings, books, visits, extras, choices = memory
    length, work = channel.shape[1], queue.work
    cells = Cells(rows_of(floats, lanes), rows_of(integers, lanes), books, pending_words(code[2]))
    tree = PolarTree(cells, rows_of(strings, lanes), extras, choices, work, *code)
    for frame in range(len(channel)):
        reset(cells)
        root = new_cell(cells, NO_CELL, length)
        claim(cells, root, 1)
        if load_tile(channel, frame, 1, llrs_of(cells, root), llr_max):
            return False
        clear(string(tree, BITS), length)
        clear(string(tree, PENDING), WORD * cells.pending_words)
        for counter in range(len(work)):
            work[counter] = 0
        outputs.success[frame] = search(tree, root, queue, bias[frame % len(bias)], visits, limits)
        write_lane(string(tree, KEPT_MESSAGE), 0, outputs.message, frame)
        write_lane(string(tree, KEPT_BITS), 0, outputs.codeword, frame)
        for counter in range(len(work)):
            outputs.work[frame, counter] = work[counter]
    return True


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


def check_memory(pool_bytes: int, list_size: int, queue_size: int, n: int) -> None:
    if (needed := pool_bytes + 24 * queue_size) > MAX_BYTES:
        raise ValueError(
            f"list_size {list_size} with queue_size {queue_size} may need {needed / 2**30:.1f} GiB "
            f"a thread at n = {n}, past the limit of 2 GiB; lower either"
        )


class CompiledSearch:
    """What the kernel needs of a code and of the limits, worked out once."""

    def __init__(
        self, layout: Layout, schedule: Schedule, exact: bool, limits: Limits, queue_size: int
    ) -> None:
        self.limits, self.queue_size, self.length = limits, queue_size, layout.length
        self.pools = pool_sizes(layout, schedule, limits.visits, queue_size)
        check_memory(4 * sum(self.pools), limits.visits, queue_size, layout.length)
        walk = schedule.table, schedule.leaf_rows(), schedule.dynamic_tables, exact or None
        self.code = *walk, layout.systematic, layout.runs_to_message, layout.packed_checks

    def run(self, channel: np.ndarray, outputs: Outputs, bias: np.ndarray, llr_max: float) -> bool:
        """`bias` is float64 `[frames or 1, steps]`. Returns False on NaN."""
        lanes = tile_lanes(False)
        memory = (
            scratch(self.pools[0], lanes, np.float32),
            scratch(self.pools[1], lanes, np.int32),
            scratch(STRINGS * word_count(self.length), lanes, np.int32),
            np.empty(2 + self.length.bit_length(), np.int64),
            np.empty(bias.shape[1], np.int64),
            np.empty(MOST_RIVALS),
            np.empty(MOST_RIVALS, np.int64),
        )
        queue = new_queue(self.queue_size, np.empty(outputs.work.shape[1], np.int64))
        return decode_frames(
            channel, outputs, bias, llr_max, self.limits, queue, self.code, memory, lanes
        )
