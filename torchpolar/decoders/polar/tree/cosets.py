"""Dynamic frozen symbols on tensors `[positions, columns]`; `cosets_jit` does the same."""

import torch
from torch import Tensor

from torchpolar.algebra.gf2 import exact_matmul
from torchpolar.decoders.polar.tree.schedule import Schedule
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
