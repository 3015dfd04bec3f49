"""The trellis recursion as tensor operations. Costs are `[states, starts, frames]`."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.decoders.linear.trellis.bcjr_jit import posteriors
from torchpolar.decoders.linear.trellis.graph import (
    BACKWARD,
    FORWARD,
    TAIL_BITING,
    TRUNCATED,
    Trellis,
)
from torchpolar.runtime.modules import TableModule

MAX_VISITS = 2**26  # of states, over the walks from every start


def _any_of(costs: Tensor, dim: int, exact: bool) -> Tensor:
    """The semiring's sum: −ln Σ e^−cost, or else the least cost."""
    return -(-costs).logsumexp(dim) if exact else costs.amin(dim)


class Recursion(TableModule):
    """Walks a trellis. A tail-biting one is walked from each of its states, side by side."""

    edges: Tensor
    positions: Tensor
    order: Tensor  # of each position among the steps' bits
    label_bits: Tensor

    def __init__(self, trellis: Trellis) -> None:
        super().__init__()
        self.trellis, self._sections = trellis, trellis.sections.tolist()
        self._ends, self._length = trellis.ends, trellis.length
        self.starts = trellis.widest if trellis.ends == TAIL_BITING else 1
        self.branches = self.starts * int(trellis.sections[FORWARD, :, 1:].prod(1).sum())
        width = trellis.positions.shape[1]
        self._add_table("edges", np.ascontiguousarray(trellis.edges.T, np.int32))
        self._add_table("positions", trellis.positions)
        self._add_table("order", np.argsort(trellis.positions, axis=None))
        self._add_table("label_bits", np.arange(2**width)[:, None] >> np.arange(width) & 1)

    def check_starts(self) -> None:
        """Only the compiled Viterbi search can skip first states."""
        if (visits := self.starts * self.trellis.states) > MAX_VISITS:
            raise ValueError(
                f"walking this tail-biting trellis from each first state visits "
                f"2^{math.log2(visits):.1f} states, past the limit of 2^26: their number is "
                "exponential in the memory. Terminate the code, or decide with ViterbiDecoder on "
                "the numba back end"
            )

    def best_words(self, llr: Tensor) -> Tensor:
        """The likeliest words, int8 `[frames, length]`."""
        self.check_starts()
        choices = []
        for arriving, layer in self._walk(self._prices(llr), FORWARD, exact=False):  # noqa: B007
            choices.append(arriving[:, -1] < arriving[:, 0])
        best = (layer + self._boundary(layer, BACKWARD)).flatten(0, 1).argmin(0)
        state, start = best // self.starts, best % self.starts
        frames, edges = torch.arange(llr.shape[0], device=llr.device), self.edges.to(llr.device)
        labels = []
        for chosen, (first, _, degree) in zip(
            choices[::-1], self._sections[FORWARD][::-1], strict=True
        ):
            state, label = edges[:, first + degree * state + chosen[state, start, frames]]
            labels.append(label)
        bits = self.label_bits.to(llr.device, torch.int8)[torch.stack(labels[::-1], dim=1)]
        return bits.flatten(1).index_select(1, self.order.to(llr.device))

    def posteriors(self, llr: Tensor, exact: bool, limit: float, compiled: bool) -> Tensor:
        """The LLRs of the word's bits, `[frames, length]`, up to ±`limit`."""
        self.check_starts()
        if compiled:
            channel = np.ascontiguousarray(llr.numpy())
            return torch.from_numpy(posteriors(channel, self.trellis, exact, limit))
        prices, bits = self._prices(llr), self.label_bits.to(llr.device)
        barred = torch.stack([bits, 1 - bits], dim=1).to(llr.dtype)[..., None] * CERTAIN
        later = [layer for _, layer in self._walk(prices, BACKWARD, exact)][-2::-1]
        later.append(self._boundary(llr.T, BACKWARD))
        found = []
        for step, (arriving, _) in enumerate(self._walk(prices, FORWARD, exact)):
            through = _any_of(arriving + later[step][:, None], 2, exact).flatten(0, 1)
            labels = self._edges_of(FORWARD, step, llr.device)[1]
            zero, one = _any_of(through[:, None, None] + barred[labels], 0, exact)
            found.append(one - zero)
        return torch.cat(found).index_select(0, self.order.to(llr.device)).T.clamp(-limit, limit)

    def _walk(self, prices: Tensor, direction: int, exact: bool) -> Iterator[tuple[Tensor, Tensor]]:
        """Each step's costs along the edges `[states, degree, …]`, and in the layer reached."""
        layer, steps = self._boundary(prices, direction), prices.unbind(0)
        for step in range(len(steps))[:: 1 if direction == FORWARD else -1]:
            sources, labels = self._edges_of(direction, step, prices.device)
            arriving = layer.index_select(0, sources) + steps[step].index_select(0, labels)[:, None]
            arriving = arriving.unflatten(0, self._sections[direction][step][1:])
            layer = _any_of(arriving, 1, exact)
            layer = layer - layer.detach().amin((0, 1))
            yield arriving, layer

    def _edges_of(self, direction: int, step: int, device: torch.device) -> Tensor:
        first, states, degree = self._sections[direction][step]
        return self.edges[:, first : first + states * degree].to(device)

    def _prices(self, llr: Tensor) -> Tensor:
        """`[steps, labels, frames]`: |LLR| for each bit that differs from its hard decision."""
        padded = torch.cat([llr.T, llr.new_zeros(self._length - llr.shape[1], llr.shape[0])])
        values = padded[self.positions.to(llr.device)][:, None]
        # The second term is the same for all labels, and would spoil the gradient at 0.
        return (values * self.label_bits.to(llr)[..., None] + (-values.detach()).relu()).sum(2)

    def _boundary(self, like: Tensor, direction: int) -> Tensor:
        """The costs of the layer where a walk in this direction begins."""
        states = self._sections[1 - direction][0 if direction == FORWARD else -1][1]
        allowed = torch.eye(states, self.starts, dtype=like.dtype, device=like.device)
        free = direction == BACKWARD and self._ends == TRUNCATED
        return ((1 - allowed) * (0 if free else CERTAIN))[..., None].expand(-1, -1, like.shape[-1])
