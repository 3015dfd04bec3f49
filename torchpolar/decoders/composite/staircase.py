"""Sliding-window decoding of staircase codes."""

from dataclasses import KW_ONLY
from typing import Annotated, Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from torchpolar.codes.staircase import StaircaseCode
from torchpolar.decoders.common.llr import signs_of
from torchpolar.decoders.common.options import Iterations, Scale
from torchpolar.decoders.composite.base import CompositeDecoder, Part, code_of
from torchpolar.decoders.layers import has_soft_output
from torchpolar.decoders.linear.base import BitwiseDecoder
from torchpolar.runtime import arguments
from torchpolar.runtime.declared import fixed


class StaircaseDecoder(CompositeDecoder, BitwiseDecoder):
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

    code: Annotated[StaircaseCode, code_of(StaircaseCode)]
    window: Annotated[int, fixed(arguments.integer, 2)] = 5
    iterations: Iterations = 2
    _: KW_ONLY
    component: Part = "bcjr"
    scale: Scale = 1.0

    _counters = ("rows",)

    def _derive(self) -> None:
        self._work_on(code := self.code)
        self._add_part("component", code.component)
        self._span = min(self.window - 1, code.blocks + code.tail)  # pairs of blocks in a window
        self._places = code.blocks + code.tail - self._span + 1
        self._frame_work = self._places * self.iterations * self._span * code._side
        self._frame_values = 2 * code.n

    def _check_part(self, name: str, part: Any) -> None:
        self._has_soft_output = has_soft_output(part)
        if not self._has_soft_output:
            super()._check_part(name, part)

    def _posteriors(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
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
            for older in [*range(oldest, oldest + self._span)][::-1] * self.iterations:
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
