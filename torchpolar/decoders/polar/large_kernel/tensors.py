"""SC and list decoding with large kernels, as tensor operations.

Tensors are `[positions, frames·paths]` with a frame's paths side by side, and decided bits are
signs ±1. A node keeps the columns that it had until its child returns.
"""

import dataclasses

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.common.llr import check, penalty, resolved, signs_of
from torchpolar.decoders.common.llr_jit import HANDICAP, UNRESOLVED
from torchpolar.decoders.polar.large_kernel.plan import BUTTERFLY
from torchpolar.decoders.polar.large_kernel.schedule import (
    ABSORB,
    CLOSE,
    DYNAMIC,
    FREE,
    OPEN,
    RESUME,
)
from torchpolar.decoders.polar.large_kernel.sections import RIGHT_SHIFT
from torchpolar.decoders.polar.large_kernel.tree import KernelTree
from torchpolar.decoders.polar.tree.paths import Paths

MAX_TERMS = 2**16  # in the trellises of one kernel


class TensorPlan:
    """A tree's plan and a schedule as lists, which `torch.compile` reads as constants."""

    def __init__(self, tree: KernelTree, schedule: np.ndarray) -> None:
        plan, self.exact, self.feeds = tree.plan, tree.exact, tree.layout.dynamic.rows != 0
        self.steps, self.layers, self.phases = (one.tolist() for one in (schedule, *plan[:2]))
        self.rows = [row != 0 for kernel in tree.kernels for row in kernel._rows]
        self.joins = []
        for target, left, right, start, middle, end in plan.joins.tolist():
            terms = plan.terms[start:middle, None] ^ plan.terms[middle:end]
            halves = terms & (1 << RIGHT_SHIFT) - 1, terms >> RIGHT_SHIFT
            self.joins.append((target, left, right, *halves))


def suits_tensors(tree: KernelTree) -> bool:
    return not tree.is_approximate and max(tree.terms_of_kernels) <= MAX_TERMS


def values_for_a_path(tree: KernelTree) -> int:
    """The rough size of the largest tensor."""
    terms = np.maximum.reduceat(tree.plan.phases[:, 5], tree.plan.layers[:, 1])
    return int(max(tree.layout.length, (terms * tree.plan.layers[:, 2]).max()))


@dataclasses.dataclass
class _Node:
    llr: Tensor  # `[inputs, instances, columns]`
    word: Tensor  # the product of the rows decided so far
    costs: Tensor | None = None  # of the values of the symbols that are left in the group
    group: int = -1  # the first phase of that group
    origin: Tensor | None = None

    def follow(self) -> None:
        if self.origin is not None:
            self.llr, self.word = self.llr[..., self.origin], self.word[..., self.origin]
            self.costs = None if self.costs is None else self.costs[..., self.origin]
            self.origin = None


class KernelPaths(Paths):
    """With no `list_size` it is SC."""

    def __init__(self, plan: TensorPlan, channel: Tensor, list_size: int | None) -> None:
        super().__init__(channel, list_size or 1, plan.exact)
        self.plan, self.listing, self.feeds = plan, list_size is not None, self._table(plan.feeds)
        self.pending = channel.new_ones(len(self.feeds), channel.shape[1])
        self.nodes: list[_Node] = []

    def run(self) -> Tensor:
        """The signs `[n, frames, paths]` of the final words, whose metrics are then `metric`."""
        layers, llr, word = self.plan.layers, self.channel, self.channel
        for operation, depth, number, start in self.plan.steps:
            length = layers[depth - 1][2] if depth else len(self.channel)
            if len(llr) != length or llr.shape[1] != self.pending.shape[1]:
                llr = self.channel.new_zeros(length, self.pending.shape[1])  # which nobody wants
            if operation == OPEN:
                inputs = llr.unflatten(0, (layers[depth][0], layers[depth][2]))
                self.nodes.append(_Node(inputs, torch.ones_like(inputs)))
            elif operation == ABSORB:
                self._absorb(self.nodes[-1], number, word)
            elif operation == CLOSE:
                word = self.nodes.pop().word.flatten(0, 1)
            elif operation > CLOSE:
                word = self._decide(operation, number, start, llr)
            else:
                llr = self._process(self.nodes[-1], depth, number, operation == RESUME)
        words = word.unflatten(1, self.metric.shape)
        self.metric = penalty(words * self.channel[:, :, None], self.exact).sum(0)
        return words

    def _table(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, device=self.channel.device)

    def _decide(self, operation: int, number: int, start: int, llr: Tensor) -> Tensor:
        word = signs_of(llr) if operation == FREE else torch.ones_like(llr)
        if operation == DYNAMIC:
            word = self.pending[number][None]
        if self.listing:
            self._charge(llr * word)
        if self.listing and operation == FREE:
            parent, flip = self._fork(llr[0].abs() + HANDICAP * len(self.channel) * self.exact)
            word, self.pending = word[:, parent] * flip, self.pending[:, parent]
            for node in self.nodes:
                node.origin = parent if node.origin is None else node.origin[parent]
        if operation == FREE and number:
            fed = self.feeds[:, start, None]
            self.pending = torch.where(fed, self.pending * word, self.pending)
        return word

    def _absorb(self, node: _Node, phase: int, word: Tensor) -> None:
        node.follow()
        row = self._table(self.plan.rows[phase])
        node.word = torch.where(row[:, None, None], node.word * word, node.word)
        _, width, place = self.plan.phases[phase][:3]
        if node.costs is not None and node.group == phase - place and place + 1 < width:
            zero, one = node.costs[: 2 ** (width - place)].chunk(2)
            node.costs = torch.where(word < 0, one, zero)
        else:
            node.costs = None

    def _process(self, node: _Node, depth: int, phase: int, resume: bool) -> Tensor:
        method, width, place, first, stop, _ = self.plan.phases[phase]
        if method == BUTTERFLY:
            a, b = node.llr * node.word
            return a + b if phase > self.plan.layers[depth][1] else check(a, b, self.exact)
        if not resume:
            node.costs, node.group = self._trellis(node.llr * node.word, first, stop), phase - place
        assert node.costs is not None
        zero, one = self._best(
            node.costs[: 2 ** (width - place)].unflatten(0, (2, 2 ** (width - place - 1)))
        )
        llr = one - zero
        return resolved(llr[0], llr[1], UNRESOLVED) if self.exact else llr

    def _trellis(self, llr: Tensor, first: int, stop: int) -> Tensor:
        """The last table of these joins. An exact entry is a pair, with its max-log form."""
        llr = torch.stack([llr, llr], dim=1) if self.exact else llr
        leaves = torch.stack([(-llr).relu(), llr.relu()], dim=1)
        tables = {2 * column: table for column, table in enumerate(leaves.unbind())}
        for target, left, right, on_left, on_right in self.plan.joins[first:stop]:
            terms = (
                tables.pop(left)[self._table(on_left)] + tables.pop(right)[self._table(on_right)]
            )
            tables[target] = self._best(terms)
        return tables[target]

    def _best(self, costs: Tensor) -> Tensor:
        if not self.exact:
            return costs.amin(1)
        return torch.stack([-(-costs[:, :, 0]).logsumexp(1), costs[:, :, 1].amin(1)], dim=1)
