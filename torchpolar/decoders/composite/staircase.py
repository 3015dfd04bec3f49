"""Sliding-window decoding of staircase codes."""

from typing import Any, ClassVar

import torch
from torch import Tensor
from torch.nn.functional import pad

from torchpolar.codes.staircase import StaircaseCode
from torchpolar.decoders.base import LLR_MAX
from torchpolar.decoders.common.llr import signs_of
from torchpolar.decoders.composite.base import CombinedDecoder, Part, require
from torchpolar.decoders.layers import has_soft_output
from torchpolar.decoders.linear.base import BitwiseDecoder
from torchpolar.decoders.polar.iterative.base import CHECK_ITERATIONS, CHECK_SCALE
from torchpolar.runtime import arguments
from torchpolar.runtime.options import unchecked


class StaircaseDecoder(CombinedDecoder, BitwiseDecoder):
    """Decodes the rows between each two blocks of a window, newest first, then moves on a block.

    A block is final once it leaves the window. A component decoder with `soft` exchanges extrinsic
    LLRs. One without works on hard decisions, and a row changes unless it fails or would change a
    bit known to be 0. `success` means that the decided bits are a codeword. It needs LLRs on their
    true scale if the component decoder does.

    Args:
        code: A `StaircaseCode`.
        window: The blocks in the window.
        iterations: Sweeps of the window at each place.
        component: A decoder, given as those of `ProductDecoder` are.
        scale: The factor of extrinsic LLRs.
        backend, llr_max, chunk_size: As for `ProductDecoder`.
    """

    _assignable: ClassVar = {"component": unchecked, "scale": CHECK_SCALE}
    _counters = ("rows",)
    component: Any

    def __init__(
        self,
        code: StaircaseCode,
        window: int = 5,
        iterations: int = 2,
        *,
        component: Part = "bcjr",
        scale: float = 1.0,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        require(code, StaircaseCode)
        super().__init__(code, code, backend, llr_max, chunk_size)
        self._window = arguments.integer("window", window, 2)
        self._iterations = CHECK_ITERATIONS("iterations", iterations)
        self.scale = scale
        self._add_part("component", component, code.component)
        self._span = min(self._window - 1, code.blocks + code.tail)  # pairs of blocks in a window
        self._places = code.blocks + code.tail - self._span + 1
        self._frame_work = self._places * self._iterations * self._span * code._side
        self._frame_values = 2 * code.n

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        if name == "component":
            self._has_soft_output = has_soft_output(value)

    def settings(self) -> dict[str, Any]:
        return {
            "window": self._window,
            "iterations": self._iterations,
            **self._described(component=self.component),
            "scale": self.scale,
            **super().settings(),
        }

    def _beliefs(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
        code, side = self._code, self._code._side
        width, body = code.component.k - side, code.blocks * side * side
        llr = llr if self._has_soft_output else signs_of(llr) * (self.llr_max / 2)
        tail = llr[:, body:].unflatten(1, (code.tail, side, side - width))
        blocks = [
            llr.new_full((llr.shape[0], side, side), self.llr_max),
            *llr[:, :body].unflatten(1, (code.blocks, side, side)).unbind(1),
            *pad(tail, (width, 0), value=self.llr_max).unbind(1),
        ]
        extrinsic: dict[int, Tensor] = {}
        for oldest in range(self._places):
            for older in [*range(oldest, oldest + self._span)][::-1] * self._iterations:
                rows = torch.cat([blocks[older].mT, blocks[older + 1]], dim=-1)
                if self._has_soft_output:
                    given = self._saturate(rows - extrinsic.get(older, 0.0))
                    extrinsic[older] = self.scale * (self.component.soft(given).codeword - given)
                    rows = given + extrinsic[older]
                else:
                    rows = self._corrected(rows)
                blocks[older], blocks[older + 1] = rows[..., :side].mT, rows[..., side:]
            extrinsic.pop(oldest, None)
        full, tail = torch.stack(blocks[1:], dim=1).split([code.blocks, code.tail], dim=1)
        codeword = torch.cat([full.flatten(1), tail[..., width:].flatten(1)], dim=1)
        return full[..., :width].flatten(1), codeword

    def _corrected(self, rows: Tensor) -> Tensor:
        """Hard decisions are ±llr_max/2, and the known bits llr_max."""
        decoded = self.component.decode(rows)
        words = rows.abs() * (1 - 2 * decoded.codeword)
        accepted = decoded.success & (words > -0.75 * self.llr_max).all(-1)
        return torch.where(accepted[..., None], words, rows)
