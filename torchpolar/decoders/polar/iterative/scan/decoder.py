"""The soft-cancellation decoder."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.common.llr import check, transform_llrs
from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.decoders.common.options import ITERATIONS
from torchpolar.decoders.polar.iterative.base import IterativeDecoder
from torchpolar.decoders.polar.iterative.scan.rounds_jit import decode_compiled
from torchpolar.decoders.polar.iterative.verdict_jit import Graphs
from torchpolar.decoders.polar.tree.schedule import (
    CHECK,
    COMBINE,
    RATE_0,
    RATE_1,
    VARIABLE,
    Schedule,
)
from torchpolar.runtime.declared import assignable


class SCANDecoder(IterativeDecoder):
    """Soft cancellation (Fayyaz and Barry): the walk of SC, returning beliefs instead of bits.

    With a and b the halves of a node's LLRs, and l and r its children's latest beliefs, the left
    child sees f(a, b + r) and the right child b + f(a, l). The node's own beliefs are
    (f(l, b + r), r + f(a, l)). Decisions, `success` and `.work` are as for `BPDecoder`. The
    exact rule needs LLRs on their true scale.

    Args:
        code: The code.
        iterations: Walks over the tree.
        early_stop: End a frame's walks at its first success.
        check_node, backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> import torchpolar as tp
    >>> decoder = SCANDecoder(tp.PolarCode(4, [3]))
    >>> decoder.soft(torch.tensor([1.0, -2.0, 0.5, 3.0])).codeword
    tensor([2.5000, 2.5000, 2.5000, 2.5000])
    """

    iterations: Annotated[int, assignable(*ITERATIONS)] = 4

    def _derive(self) -> None:
        super()._derive()
        self._refuse_constraints()
        unfrozen = self._layout.unfrozen
        graph = Graphs(np.arange(len(unfrozen), dtype=np.int32)[None], unfrozen[None])
        self._schedule = Schedule(self._layout, (RATE_1,), frozen_llrs=True)
        self._frozen_symbols = frozenset(self.code.frozen_set)
        self._set_up(graph, max(1, 2 * self._schedule.updates))

    def _run_compiled(self, channel: np.ndarray, outputs: tuple[np.ndarray, ...]) -> bool:
        return decode_compiled(
            channel,
            outputs,
            self._tables,
            ~self._layout.unfrozen,
            self._schedule.table,
            self.iterations,
            bool(self.early_stop),
            self._exact or None,
            self.llr_max,
        )

    def _rounds(self, llr: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
        channel = self._spread(llr)
        beliefs: dict[tuple[int, int], Tensor] = {}  # by a node's size and start
        certain, nothing = channel.new_full((), CERTAIN), channel.new_zeros(())

        def belief(size: int, start: int) -> Tensor:
            frozen = size == 1 and start in self._frozen_symbols
            return beliefs.get((size, start), certain if frozen else nothing)

        for _ in range(self.iterations):
            nodes, u = {len(channel): channel}, []
            for operation, size, start in self._schedule.steps():
                half = size // 2
                if operation == RATE_0:
                    beliefs[size, start] = certain
                    u.append(certain.expand_as(nodes[size]))
                elif operation == RATE_1:
                    u.append(transform_llrs(nodes[size].movedim(0, -1), self._exact).movedim(-1, 0))
                else:
                    a, b = nodes[size].chunk(2)
                    left, right = belief(half, start), belief(half, start + half)
                    if operation == CHECK:
                        nodes[half] = check(a, b + right, self._exact)
                    elif operation == VARIABLE:
                        nodes[half] = b + check(a, left, self._exact)
                    elif operation == COMBINE:
                        upper = check(left, b + right, self._exact)
                        beliefs[size, start] = torch.cat(
                            [upper, right + check(a, left, self._exact)]
                        )
            yield torch.cat(u), channel + belief(len(channel), 0)
