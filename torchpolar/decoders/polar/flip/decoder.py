"""The dynamic SC-flip decoder."""

import math
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.backends.retry import retry_compiled, retry_tensors
from torchpolar.decoders.base import LLR_MAX, Outputs, counter
from torchpolar.decoders.common.llr import penalty, running_sum
from torchpolar.decoders.polar.sc.decoder import SCDecoder
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import is_eager
from torchpolar.runtime.options import checked

MAX_ATTEMPTS, MAX_ORDER = 4096, 16


class FlipDecoder(SCDecoder):
    """Dynamic SC-flip (Chandesris, Savin and Declercq): SC again, with some decisions flipped.

    While the CRC fails, it tries the set E of information symbols with the least untried metric

        Σ_{j ∈ E} |L_j| + (1/α)·Σ_{j ≤ max E} ln(1 + e^(−α·|L_j|)),

    and extends that set by each later symbol. L holds the decision LLRs of the attempt that was
    extended. If no attempt passes, it returns the word of plain SC. Beside `llr_updates`, `.work`
    counts `attempts`. `soft` is that of SC, on the attempt returned.

    Args:
        code: A code with a CRC.
        attempts: The most passes after the first.
        order: The most decisions flipped in one pass.
        alpha: α above. It suits LLRs on their true scale.
        check_node, backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> code = PolarCode(8, [3, 5, 6, 7], crc=0x7)
    >>> llr = torch.tensor([1.0, -2.0, 2.0, 3.0, 0.5, -1.0, 2.0, 1.0])
    >>> SCDecoder(code).decode(llr).success, FlipDecoder(code).decode(llr).success
    (tensor(False), tensor(True))
    """

    _assignable: ClassVar = {
        "attempts": checked(arguments.integer, 0, MAX_ATTEMPTS),
        "order": checked(arguments.integer, 1, MAX_ORDER),
        "alpha": checked(arguments.real, 1e-6, 1e6),
    }
    _backends = ("numba", "torch")
    _takes_large_kernels = False
    _counters = ("llr_updates", "attempts")

    def __init__(
        self,
        code: PolarCode,
        attempts: int = 16,
        *,
        order: int = 2,
        alpha: float = 0.3,
        check_node: str = "minsum",
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        super().__init__(
            code, check_node=check_node, backend=backend, llr_max=llr_max, chunk_size=chunk_size
        )
        if code.crc is None:
            raise ValueError(
                "FlipDecoder needs a code with a CRC, which tells when to stop; use ListDecoder"
            )
        self.order, self.attempts, self.alpha = order, attempts, alpha

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        if name == "attempts":
            self._frame_values = self._length + value * MAX_ORDER

    def _minds_scale(self) -> bool:
        return True

    def _worst_effort(self) -> int:
        return 1 + 8 * self.attempts  # which go bit by bit

    def settings(self) -> dict[str, Any]:
        own = {"attempts": self.attempts, "order": self.order, "alpha": self.alpha}
        return own | super().settings()

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        def again(failed: np.ndarray, rows: Outputs) -> bool:
            rows.fill(self._search(self._saturate(torch.from_numpy(failed)), compiled=True)[0])
            return True

        if not super()._decode_compiled(channel, outputs):
            return False
        outputs.work[:, 1] = 0
        retry_compiled(channel, outputs, again)
        return True

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        first = super()._decode_tensors(llr)
        first.work["attempts"] = counter(0, llr)
        return retry_tensors(llr, first, lambda failed: self._search(failed, compiled=False)[0])

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        return self._soft_pass(llr, self._search(llr.detach(), compiled)[1], compiled)

    def _search(self, llr: Tensor, compiled: bool) -> tuple[Decoded, Tensor]:
        """The decisions and their flips `[frames, order]`: the last first, padded with −1."""
        rows = torch.arange(llr.shape[0], device=llr.device)  # the frames still being tried
        flips = llr.new_full((llr.shape[0], self.order), -1, dtype=torch.int32)
        trace = self._trace(llr, flips, compiled)
        best, attempts = [*trace[1:], flips], counter(0, llr)
        margin, going = trace.margin, ~trace.success
        metrics, sets = llr[:, :0], flips[:, None][:, :0]
        for left in range(self.attempts, 0, -1):
            metrics, sets = self._extend(metrics, sets, margin, flips, left)
            going = going & (metrics[:, 0] < math.inf)
            if is_eager(llr):
                kept = going.nonzero()[:, 0]
                if not len(kept):
                    break
                rows, metrics, sets, going = (one[kept] for one in (rows, metrics, sets, going))
            flips, metrics, sets = sets[:, 0], metrics[:, 1:], sets[:, 1:]
            trace = self._trace(llr[rows], flips, compiled)
            attempts = attempts.index_add(0, rows, going.long())
            won = going & trace.success
            best = [
                old.index_copy(
                    0, rows, torch.where(won if new.ndim == 1 else won[:, None], new, old[rows])
                )
                for old, new in zip(best, [*trace[1:], flips], strict=True)
            ]
            margin, going = trace.margin, going & ~trace.success
        work = {"llr_updates": (attempts + 1) * self._bitwise.updates, "attempts": attempts}
        return Decoded(message=best[0], codeword=best[1], success=best[2], work=work), best[3]

    def _extend(
        self, metrics: Tensor, sets: Tensor, margin: Tensor, flips: Tensor, keep: int
    ) -> tuple[Tensor, Tensor]:
        """The `keep` best of the untried sets and of `flips` with one later symbol added."""
        unfrozen = self._reader.unfrozen.to(margin.device)
        symbols = torch.arange(len(unfrozen), dtype=torch.int32, device=margin.device)
        # With the margins of flipped symbols negative, the metric is a sum of one function.
        spent = running_sum(penalty(margin * self.alpha, exact=True) * unfrozen) / self.alpha
        allowed = unfrozen & (symbols > flips[:, :1]) & (flips[:, -1:] < 0)
        offers = torch.where(allowed, spent + margin, math.inf)
        offers, added = offers.topk(min(keep, len(unfrozen)), largest=False)
        earlier = flips[:, None, :-1].expand(-1, added.shape[1], -1)
        sets = torch.cat([sets, torch.cat([added[..., None].int(), earlier], dim=2)], dim=1)
        metrics, chosen = torch.cat([metrics, offers], dim=1).sort(stable=True)
        return metrics[:, :keep], sets.gather(1, chosen[:, :keep, None].expand(-1, -1, self.order))
