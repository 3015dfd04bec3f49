"""What BP and SCAN share: judging each iteration, stopping early, and choosing among graphs.

Tensors are `[positions, graphs, frames]`. `verdict_jit` holds the same rules for the kernels.
"""

import math
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.decoders.base import Outputs
from torchpolar.decoders.common.llr import towards
from torchpolar.decoders.polar.base import PolarDecoder
from torchpolar.decoders.polar.iterative.verdict_jit import Graphs
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import is_eager
from torchpolar.runtime.options import checked

MAX_ITERATIONS = 10_000
CHECK_ITERATIONS = checked(arguments.integer, 1, MAX_ITERATIONS)
CHECK_SCALE, CHECK_OFFSET = checked(arguments.real, 1e-3, 2), checked(arguments.real, 0, 1e6)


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

    A subclass gives `_rounds`, `_run_compiled` and `_round_updates`.
    """

    _assignable: ClassVar = {"iterations": CHECK_ITERATIONS, "early_stop": arguments.flag}
    _counters = ("llr_updates", "iterations")
    _round_updates: int
    _orders: Tensor
    _inverse_orders: Tensor
    _graph_unfrozen: Tensor

    def _set_up(self, iterations: int, early_stop: bool, graphs: Graphs) -> None:
        self._graphs = graphs
        self.iterations, self.early_stop = iterations, early_stop
        self._ensemble = len(graphs.orders) > 1
        self._permuted = bool((graphs.orders != np.arange(self._layout.length)).any())
        self._add_table("_orders", graphs.orders.astype(np.int64))
        self._add_table("_inverse_orders", np.argsort(graphs.orders))
        self._add_table("_graph_unfrozen", graphs.unfrozen)
        self._frame_values = 4 * graphs.orders.size

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        if name == "iterations":
            self._frame_updates = self._round_updates * value * len(self._graphs.orders)

    def settings(self) -> dict[str, Any]:
        return {"iterations": self.iterations, "early_stop": self.early_stop, **super().settings()}

    def _rounds(self, channel: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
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
            self._on_numba(
                llr, lambda rows, part: self._run_compiled(rows, tuple(a[part] for a in arrays))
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
        for done, (u, x) in enumerate(self._rounds(self._spread(llr)), start=1):
            if self.early_stop or done == self.iterations:
                verdict = keep_successes(verdict, self._judge(u, x, done))
                if done < self.iterations and is_eager(llr) and verdict.success.all():
                    break
        best = torch.arange(llr.shape[0], device=llr.device), _best_graph(verdict, llr.detach())
        codeword = verdict.word[best] if self._ensemble else (verdict.x[best] < 0).to(torch.int8)
        message, _ = self._reader(codeword if self._layout.systematic else verdict.word[best])
        iterations = verdict.iterations.sum(1)
        work = {"llr_updates": iterations * self._round_updates, "iterations": iterations}
        decoded = Decoded(
            message=message, codeword=codeword, success=verdict.success[best], work=work
        )
        return decoded, verdict.u[best], verdict.x[best]


def keep_successes(earlier: Any, later: Any) -> Any:
    """A named tuple with `later`'s values, except where `earlier` had already succeeded."""
    if earlier is None:
        return later
    success = earlier.success

    def pick(old: Tensor, new: Tensor) -> Tensor:
        stopped = success if old.ndim == success.ndim else success[..., None]
        if old.dtype == torch.bool:  # for which ONNX Runtime has no `where`
            return stopped & old | ~stopped & new
        return torch.where(stopped, old, new)

    return type(later)(*map(pick, earlier, later))


def score(message: Tensor, success: Tensor) -> Tensor:
    """The probability that independent bits of these LLRs are all decided right, if no failure."""
    return torch.nn.functional.logsigmoid(message.abs()).sum(-1).exp() * success


def _best_graph(verdict: Verdict, llr: Tensor) -> Tensor:
    """The likeliest word that passes the CRC, or else the likeliest; a success wins a tie."""
    eligible = verdict.passes | ~verdict.passes.any(1, keepdim=True)
    cost = (llr[:, None] * (2 * verdict.word - 1)).relu().sum(-1).masked_fill(~eligible, math.inf)
    least, first = cost.min(1, keepdim=True)
    same_word = (
        verdict.word == verdict.word.gather(1, first[..., None].expand(-1, -1, llr.shape[1]))
    ).all(-1)
    return ((same_word | (cost == least)) * (1 + verdict.success.int())).argmax(1)
