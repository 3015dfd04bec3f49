"""What BP and SCAN share: judging each iteration, stopping early, and choosing among graphs.

Tensors are `[positions, graphs, frames]`. `verdict_jit` holds the same rules for the kernels.
"""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY
from typing import Annotated, Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.decoders.backends.cpu import NUMBA
from torchpolar.decoders.backends.retry import keep_successes
from torchpolar.decoders.backends.rows import Outputs
from torchpolar.decoders.common.llr import score, towards
from torchpolar.decoders.common.options import ITERATIONS, EarlyStop
from torchpolar.decoders.polar.base import PolarDecoder
from torchpolar.decoders.polar.iterative.verdict_jit import Graphs
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime.arrays import is_eager
from torchpolar.runtime.declared import assignable
from torchpolar.runtime.modules import table


class Verdict(NamedTuple):
    """Where a graph stands, frames first: `[frames, graphs, …]`."""

    u: Tensor  # LLRs, in the graph's own order
    x: Tensor  # LLRs, in the code's order
    word: Tensor  # the decisions on u, encoded again
    passes: Tensor  # whether `word` passes the CRC
    success: Tensor  # and also equals the decisions on x
    iterations: Tensor


class IterativeDecoder(PolarDecoder):
    """A decoder that refines its beliefs about u and x in rounds.

    A subclass gives `_rounds` and `_run_compiled`, and calls `_set_up`.
    """

    iterations: Annotated[int, assignable(*ITERATIONS)] = 20
    _: KW_ONLY
    early_stop: EarlyStop = False

    _counters = ("llr_updates", "iterations")

    def _set_up(self, graphs: Graphs, round_updates: int) -> None:
        self._graphs, self._round_updates = graphs, round_updates
        self._tables = graphs.for_compiled(self._layout)
        self._ensemble = len(graphs.orders) > 1
        self._permuted = bool((graphs.orders != np.arange(self._layout.length)).any())
        self._orders, self._inverse_orders = (
            table(graphs.orders.astype(np.int64)),
            table(np.argsort(graphs.orders)),
        )
        self._graph_unfrozen = table(graphs.unfrozen)
        self._frame_updates = round_updates * len(graphs.orders)
        self._frame_values = 4 * graphs.orders.size

    def _effort(self) -> tuple[int, int]:
        return self.iterations, 1

    def _rounds(self, llr: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
        """After each iteration, the posteriors of u and x in each graph's own order."""
        raise NotImplementedError

    def _run_compiled(self, channel: np.ndarray, outputs: tuple[np.ndarray, ...]) -> bool:
        """Fill (message, codeword, success, iterations, LLRs of u, LLRs of x)."""
        raise NotImplementedError

    def _spread(self, llr: Tensor) -> Tensor:
        """`[frames, n]` in the order of each graph, as `[n, graphs, frames]`."""
        if not self._permuted:
            return llr.T.contiguous()[:, None]
        return llr.T.contiguous()[self._orders.T.to(llr.device)]

    def _restore(self, values: Tensor) -> Tensor:
        """`[frames, graphs, n]` from each graph's order to the code's."""
        if not self._permuted:
            return values
        return values.gather(2, self._inverse_orders.to(values.device).expand_as(values))

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        unwanted, iterations = np.empty((len(channel), 0), np.float32), np.empty(len(channel), int)
        valid = self._run_compiled(channel, (*outputs[:3], iterations, unwanted, unwanted))
        outputs.work[:, 0], outputs.work[:, 1] = iterations * self._round_updates, iterations
        return valid

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        with torch.no_grad():
            return self._conclude(llr)[0]

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        if compiled:
            outputs = Outputs.empty(len(llr), self.code.k, self._length, 0)
            beliefs = np.empty((2, *llr.shape), np.float32)
            arrays = (*outputs[:3], np.empty(len(llr), int), *beliefs)
            NUMBA.in_slices(
                self,
                llr,
                lambda rows, part: self._run_compiled(rows, tuple(a[part] for a in arrays)),
            )
            bits, word, success, u, x = map(torch.from_numpy, (*outputs[:3], *beliefs))
        else:
            decoded, u, x = self._conclude(llr)
            bits, word, success = decoded.message, decoded.codeword, decoded.success
        x = towards(word, x.clamp(-self.llr_max, self.llr_max))
        if self._layout.systematic or self._permuted:
            # A permuted graph has its own u, so the message takes its magnitudes from x.
            message = towards(bits, self._reader.llrs(x, self._exact))
        else:
            message = self._reader.pick(u)
        return Soft(message=message, codeword=x, confidence=score(message, success))

    def _judge(self, u: Tensor, x: Tensor, iterations: int) -> Verdict:
        u, x = u.permute(2, 1, 0), self._restore(x.permute(2, 1, 0))
        symbols = (u < 0) & self._graph_unfrozen.to(u.device)
        word = self._restore(gf2.polar_transform(symbols.to(torch.int8)))
        passes = self._reader(word)[1]
        success = passes & (word == (x < 0)).all(-1)
        return Verdict(
            u, x, word, passes, success, torch.full_like(success, iterations, dtype=torch.int64)
        )

    def _conclude(self, llr: Tensor) -> tuple[Decoded, Tensor, Tensor]:
        """The decisions, and the LLRs of u and x on the graph that made them."""
        verdict: Any = None
        for done, (u, x) in enumerate(self._rounds(llr), start=1):
            if self.early_stop or done == self.iterations:
                verdict = keep_successes(verdict, self._judge(u, x, done))
                if done < self.iterations and is_eager(llr) and verdict.success.all():
                    break
        best = (
            torch.arange(llr.shape[0], device=llr.device),
            _best_graph(verdict, llr.detach()[:, : self._length]),
        )
        codeword = verdict.word[best] if self._ensemble else (verdict.x[best] < 0).to(torch.int8)
        message, _ = self._reader(codeword if self._layout.systematic else verdict.word[best])
        iterations = verdict.iterations.sum(1)
        work = {"llr_updates": iterations * self._round_updates, "iterations": iterations}
        decoded = Decoded(
            message=message, codeword=codeword, success=verdict.success[best], work=work
        )
        return decoded, verdict.u[best], verdict.x[best]


def _best_graph(verdict: Verdict, llr: Tensor) -> Tensor:
    """The likeliest word that passes the CRC, or else the likeliest; a success wins a tie."""
    eligible = verdict.passes | ~verdict.passes.any(1, keepdim=True)
    cost = (llr[:, None] * (2 * verdict.word - 1)).relu().sum(-1).masked_fill(~eligible, math.inf)
    least, first = cost.min(1, keepdim=True)
    same_word = (
        verdict.word == verdict.word.gather(1, first[..., None].expand(-1, -1, llr.shape[1]))
    ).all(-1)
    return ((same_word | (cost == least)) * (1 + verdict.success.int())).argmax(1)
