"""The soft-cancellation decoder."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.base import LLR_MAX
from torchpolar.decoders.common.llr import check, transform_llrs
from torchpolar.decoders.common.llr_jit import CERTAIN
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

    >>> decoder = SCANDecoder(PolarCode(4, [3]))
    >>> decoder.soft(torch.tensor([1.0, -2.0, 0.5, 3.0])).codeword
    tensor([2.5000, 2.5000, 2.5000, 2.5000])
    """

    def __init__(
        self,
        code: PolarCode,
        iterations: int = 4,
        *,
        early_stop: bool = False,
        check_node: str = "minsum",
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        super().__init__(code, check_node, backend, llr_max, chunk_size)
        self._refuse_constraints()
        unfrozen = self._layout.unfrozen
        graph = Graphs(np.arange(len(unfrozen), dtype=np.int32)[None], unfrozen[None])
        self._schedule = Schedule(self._layout, (RATE_1,), frozen_llrs=True)
        self._tables = graph.for_compiled(self._layout)
        self._frozen_symbols = frozenset(code.frozen_set)
        self._round_updates = max(1, 2 * self._schedule.updates)
        self._set_up(iterations, early_stop, graph)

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

    def _rounds(self, channel: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
        beliefs: dict[tuple[int, int], Tensor] = {}  # by a node's size and start
        certain, nothing = channel.new_full((), CERTAIN), channel.new_zeros(())

        def belief(size: int, start: int) -> Tensor:
            frozen = size == 1 and start in self._frozen_symbols
            return beliefs.get((size, start), certain if frozen else nothing)

        for _ in range(self.iterations):
            llr, u = {len(channel): channel}, []
            for operation, size, start in self._schedule.steps():
                half = size // 2
                if operation == RATE_0:
                    beliefs[size, start] = certain
                    u.append(certain.expand_as(llr[size]))
                elif operation == RATE_1:
                    u.append(transform_llrs(llr[size].movedim(0, -1), self._exact).movedim(-1, 0))
                else:
                    a, b = llr[size].chunk(2)
                    left, right = belief(half, start), belief(half, start + half)
                    if operation == CHECK:
                        llr[half] = check(a, b + right, self._exact)
                    elif operation == VARIABLE:
                        llr[half] = b + check(a, left, self._exact)
                    elif operation == COMBINE:
                        upper = check(left, b + right, self._exact)
                        beliefs[size, start] = torch.cat(
                            [upper, right + check(a, left, self._exact)]
                        )
            yield torch.cat(u), channel + belief(len(channel), 0)
