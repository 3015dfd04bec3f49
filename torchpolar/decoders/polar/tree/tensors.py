"""A walk over Arıkan's tree as tensor operations; `steps_jit` holds the same steps.

Tensors are `[positions, columns]`, so that each half of a node is contiguous, and decided bits are
signs ±1, so that XOR is a product. A subtree returns the columns that its survivors came from, or
None if nothing moved, and its parent applies that as it reads.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from torchpolar.algebra.gf2 import exact_matmul
from torchpolar.decoders.common.llr import check_halves, variable
from torchpolar.decoders.polar.tree.schedule import CHECK, COMBINE, COSET, FEED, VARIABLE, Schedule
from torchpolar.runtime.arrays import on_device


class Cosets:
    """The value so far of each dynamic symbol, for each frame or path."""

    def __init__(self, schedule: Schedule, channel: Tensor) -> None:
        self.before = schedule.dynamic_before
        if self.before:
            self.feeds = on_device(schedule.feeds, channel.device)
            self.positions = on_device(schedule.dynamic_positions, channel.device)
            self.pending = channel.new_zeros(len(self.feeds), channel.shape[1])

    def open(self, size: int, start: int) -> Tensor:
        """The signs of the word that a leaf's dynamic symbols alone give."""
        own = slice(self.before[start], self.before[start + size])
        columns = torch.arange(size, device=self.feeds.device)[:, None]
        rows = (columns & ~(self.positions[own] - start)) == 0  # of F^⊗m, transposed
        return 1 - 2 * (exact_matmul(rows.to(self.pending), self.pending[own]) % 2)

    def feed(self, word: Tensor, start: int, origin: Tensor | None = None) -> None:
        """Add a decided leaf, whose columns came from `origin`, to the later dynamic symbols."""
        feeds = self.feeds[:, start : start + len(word)].to(self.pending)
        pending = self.pending if origin is None else self.pending.index_select(1, origin)
        self.pending = (pending + exact_matmul(feeds, word < 0)) % 2


def take(values: Tensor, columns: Tensor | None) -> Tensor:
    if columns is None:
        return values
    return values.gather(-1, columns.expand(*values.shape[:-1], -1))


def compose(earlier: Tensor | None, later: Tensor | None) -> Tensor | None:
    return later if earlier is None else take(earlier, later)


def walk(
    channel: Tensor,
    schedule: Schedule,
    exact: bool,
    leaf: Callable[[int, Tensor, int], tuple[Tensor, Tensor | None]],
    saturating: bool = False,
) -> Tensor:
    """LLRs `[n, frames]` to the codewords' signs, where `leaf(operation, llr, start)` decides.

    A rate-0 leaf's LLRs are stale unless the schedule computes them.
    """
    llr, cosets, coset = {len(channel): channel}, Cosets(schedule, channel), None
    finished: list[tuple[Tensor, Tensor | None]] = []  # (word, origin) of whole subtrees
    for operation, size, start in schedule.steps():
        if operation == CHECK:
            llr[size // 2] = check_halves(llr[size], exact)
        elif operation == VARIABLE:
            left, origin = finished[-1]
            a, b = take(llr[size], origin).chunk(2)
            llr[size // 2] = variable(a, b, left, saturating)
        elif operation == COMBINE:
            (right, later), (left, earlier) = finished.pop(), finished.pop()
            word = torch.cat([take(left, later) * right, right])
            finished.append((word, compose(earlier, later)))
        elif operation == COSET:
            coset = cosets.open(size, start)
        elif operation == FEED:
            cosets.feed(finished[-1][0], start, finished[-1][1])
        else:
            node = llr[size] if size in llr else channel[:size]
            word, origin = leaf(operation, node if coset is None else node * coset, start)
            finished.append((word if coset is None else word * take(coset, origin), origin))
            coset = None
    return finished[0][0]
