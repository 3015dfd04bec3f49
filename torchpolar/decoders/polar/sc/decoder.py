"""The successive-cancellation decoder."""

from typing import ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.backends.rows import Rows
from torchpolar.decoders.base import LLR_MAX, Outputs, counter
from torchpolar.decoders.common.llr import towards
from torchpolar.decoders.common.llr_jit import NO_MASS
from torchpolar.decoders.polar.base import PolarDecoder
from torchpolar.decoders.polar.large_kernel.walk import KernelPass, kernel_tree
from torchpolar.decoders.polar.sc.single import SingleFrame
from torchpolar.decoders.polar.sc.tensors import decide_leaf, trace_signs, walk
from torchpolar.decoders.polar.sc.trace_jit import trace_compiled
from torchpolar.decoders.polar.sc.walk_jit import decode_compiled, tile_frames
from torchpolar.decoders.polar.tree.gpu import launch as tree
from torchpolar.decoders.polar.tree.precision import LLR_STEP
from torchpolar.decoders.polar.tree.schedule import PARITY, RATE_1, REPETITION, Schedule
from torchpolar.decoders.polar.tree.unvisited import discounted, mix_with_channel, path_masses
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime.launch import Launch


class Trace(NamedTuple):
    """A bit-by-bit pass over `[frames, n]`.

    `margin` is the decision LLR of each information symbol, signed towards the value decided, so
    negative only if flipped. In place of frozen symbols it holds the LLRs of their rate-0 node.
    """

    margin: Tensor
    message: Tensor
    codeword: Tensor
    success: Tensor


class SCDecoder(PolarDecoder):
    """Successive cancellation: decide each u_i from the channel and the decisions before it.

    With a and b the halves of a node's LLRs, its left child sees f(a, b), and its right child
    b + (1 − 2·left)·a once the left child's word is decided.

    In `soft`, a message bit of a non-systematic code has its decision LLR, discounted by the
    chance that an earlier decision was wrong. Code bits and the confidence are those of a list
    decoder with one path.

    Args:
        code: The code. Its CRC, if any, sets `success`.
        check_node: The rule f: "minsum", or "exact" for 2·atanh(tanh(a/2)·tanh(b/2)). Only
            min-sum in floats decides alike at any scale of the LLRs; `soft` needs the true one.
        kernel_order: For large kernels: approximate the phases whose trellis is costly by ordered
            statistics of this order, from 1 to 4.
        kernel_band: With that, the control band of box-and-match; see `OSDecoder`.
        precision: "int8" rounds LLRs to multiples of `llr_step` and saturates all sums at 127
            steps. Signed integers are then taken as numbers of steps. `soft` stays in floats.
        llr_step: Of "int8".
        backend: "numba" (CPU), "triton" (GPU), "torch", or "auto" for the fastest that applies.
        llr_max: Inputs saturate at ±llr_max, so ±inf is a known bit.
        chunk_size: Frames that the torch back end decodes at a time, to bound its memory.

    >>> decoder = SCDecoder(PolarCode(8, [3, 5, 6, 7]))
    >>> decoder(torch.tensor([-2.0, 1.0, 0.5, 3.0, 2.0, -1.0, 2.0, -2.0]))
    tensor([1, 0, 1, 1], dtype=torch.int8)
    """

    _backends: ClassVar[tuple[str, ...]] = ("numba", "triton", "torch")
    _takes_large_kernels = True

    def __init__(
        self,
        code: PolarCode,
        *,
        check_node: str = "minsum",
        kernel_order: int | None = None,
        kernel_band: int = 0,
        precision: str = "float32",
        llr_step: float = LLR_STEP,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        super().__init__(code, check_node, backend, llr_max, chunk_size)
        self._set_precision(precision, llr_step)
        self._tree = kernel_tree(code, self._exact, kernel_order, kernel_band)
        if self._tree is not None:
            self._large = KernelPass(self._tree, None, backend)
            self._frame_updates, self._frame_values = self._large.frame_costs
            return
        leaves = (REPETITION, RATE_1) if self._exact else (REPETITION, PARITY, RATE_1)
        self._schedule = Schedule(self._layout, leaves, frozen_llrs=False)
        self._bitwise = Schedule(self._layout, (), frozen_llrs=True)
        self._frame_updates = self._schedule.updates + self._length
        self._frame_values = self._length
        if type(self) is SCDecoder and self._adapter is None and self._quantiser is None:
            self._single = SingleFrame(self._layout, self._schedule, self._exact)
        self._tile_frames = tile_frames(self._length, self._quantiser is not None)

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        if self._tree is not None:
            outputs.work.fill(self._large.updates)
            return self._large.compiled(channel, outputs[:3], self.llr_max)
        outputs.work.fill(self._schedule.updates)
        return decode_compiled(
            channel, outputs[:3], self._layout, self._schedule, self._exact, self._limit()
        )

    def _launches(self, llr: Tensor, rows: Rows) -> list[Launch]:
        return [tree.launch(self, llr, rows, self._schedule.updates)]

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        if self._tree is None:
            saturating = self._quantiser is not None
            signs = walk(llr.T.contiguous(), self._schedule, self._exact, decide_leaf, saturating)
        else:
            signs = self._large.tensors(llr).run()[:, :, 0]
        updates = (self._schedule if self._tree is None else self._large).updates
        codeword = (signs < 0).to(torch.int8).T.contiguous()
        message, success = self._reader(codeword)
        work = {"llr_updates": counter(updates, llr)}
        return Decoded(message=message, codeword=codeword, success=success, work=work)

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        return self._soft_pass(llr, llr.new_zeros((llr.shape[0], 0), dtype=torch.int32), compiled)

    def _soft_pass(self, llr: Tensor, flips: Tensor, compiled: bool) -> Soft:
        trace = self._trace(llr, flips, compiled)
        unfrozen = self._reader.unfrozen.to(llr.device)
        metric, rivals = path_masses(trace.margin, unfrozen, self._to_come(llr))
        found = metric[:, None], trace.success[:, None], -(-rivals).logsumexp(-1)
        codeword, confidence = mix_with_channel(trace.codeword[:, None], llr, *found)
        if self._layout.systematic:
            message = self._reader.pick(codeword)
        else:
            margins = discounted(trace.margin, rivals, metric.masked_fill(~trace.success, NO_MASS))
            message = towards(trace.message, self._reader.pick(margins))
        return Soft(message=message, codeword=codeword, confidence=confidence)

    def _trace(self, llr: Tensor, flips: Tensor, compiled: bool) -> Trace:
        """Decode, deciding against the LLR at the int32 `flips` `[frames, any]`; −1 is none."""
        if not compiled:
            signs, seen = trace_signs(llr.T.contiguous(), flips.T, self._bitwise, self._exact)
            codeword = (signs < 0).to(torch.int8).T.contiguous()
            message, success = self._reader(codeword)
            return Trace(seen.T, message, codeword, success)
        outputs = Outputs.empty(len(llr), self.code.k, self._length, 0)
        arrays = (np.empty(llr.shape, np.float32), *outputs[:3])
        flipped, schedule = flips.contiguous().numpy(), self._bitwise

        def fill(channel: np.ndarray, part: slice) -> bool:
            rows = tuple(array[part] for array in arrays)
            return trace_compiled(
                channel, flipped[part], rows, self._layout, schedule, self._exact, self.llr_max
            )

        self._on_numba(llr, fill)
        return Trace(*map(torch.from_numpy, arrays))
