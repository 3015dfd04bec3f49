"""The successive-cancellation decoder."""

import functools
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.backends.cpu import NUMBA
from torchpolar.decoders.backends.rows import Outputs, Rows
from torchpolar.decoders.common.llr import towards
from torchpolar.decoders.common.llr_jit import NO_MASS
from torchpolar.decoders.polar.large_kernel.tree import KernelTree
from torchpolar.decoders.polar.large_kernel.walk import KernelWalk
from torchpolar.decoders.polar.rules.nodes import Nodes
from torchpolar.decoders.polar.rules.walk import OnePath
from torchpolar.decoders.polar.sc.walk import Pass, SCWalk
from torchpolar.decoders.polar.successive import SuccessiveDecoder
from torchpolar.decoders.polar.tree import unvisited, unvisited_cpu
from torchpolar.decoders.polar.tree.gpu.launch import launch
from torchpolar.decoders.polar.tree.protocol import Tree, Walk
from torchpolar.decoders.results import Decoded, Soft, Trace, counter
from torchpolar.runtime.launch import Launch


class SCDecoder(SuccessiveDecoder):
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
        rule: In its place, a `Rule`; or a mapping of a registered one's `type` and options.
        kernel_order: For large kernels: approximate the phases whose trellis is costly by ordered
            statistics of this order, from 1 to 4. The exact rule sums over the words they list.
        kernel_band: With that, the control band of box-and-match; see `OSDecoder`. Min-sum only.
        precision: "int8" rounds LLRs to multiples of `llr_step` and saturates all sums at 127
            steps. Signed integers are then taken as numbers of steps. `soft` stays in floats.
        llr_step: Of "int8".
        backend, llr_max, chunk_size: As for `Decoder`.

    >>> import torchpolar as tp
    >>> decoder = SCDecoder(tp.PolarCode(8, [3, 5, 6, 7]))
    >>> decoder(torch.tensor([-2.0, 1.0, 0.5, 3.0, 2.0, -1.0, 2.0, -2.0]))
    tensor([1, 0, 1, 1], dtype=torch.int8)
    """

    _counters: ClassVar[tuple[str, ...]] = ("llr_updates",)

    def _derive(self) -> None:
        super()._derive()
        walk = self._walk = sc_walk(self._tree, self._nodes)
        self._frame_updates, self._frame_values = walk.frame_updates, walk.frame_values
        self._tile_frames, self._rounds = walk.tile_frames, [(walk, 1)]
        self._takes_one_frame &= type(self) is SCDecoder

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        outputs.work.fill(self._walk.updates)
        return self._walk.compiled(channel, outputs[:3], self.llr_max, 1)

    def _launches(self, llr: Tensor, rows: Rows) -> list[Launch]:
        return [launch(self, llr, rows, self._walk.updates)]

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        codeword = self._walk.tensors(llr, 1)[0][:, 0]
        message, success = self._reader(codeword)
        work = {"llr_updates": counter(self._walk.updates, llr)}
        return Decoded(message=message, codeword=codeword, success=success, work=work)

    def _own_trace(self, llr: Tensor) -> Trace:
        """Symbol by symbol, since a shortcut may break a tie the other way."""
        path = OnePath(self.code, self._nodes.rule, self._saturate(llr))
        path.run()
        return Trace(llr=torch.cat(path.llrs, dim=1), bits=torch.cat(path.bits, dim=1))

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        return self._soft_pass(llr, llr.new_zeros((llr.shape[0], 0), dtype=torch.int32), compiled)

    def _soft_pass(self, llr: Tensor, flips: Tensor, compiled: bool) -> Soft:
        to_come = self._to_come(llr)
        if compiled:
            fill = functools.partial(self._mix, flips.contiguous().numpy(), to_come.numpy())
            return self._soft_in_slices(llr, fill)
        done, unfrozen = self._pass(llr, flips, False), self._reader.unfrozen.to(llr.device)
        metric, rivals = unvisited.path_masses(done.margin, unfrozen, to_come)
        found = metric[:, None], done.success[:, None], -(-rivals).logsumexp(-1)
        words, channel = done.codeword[:, None], self._channel_llrs(llr)
        codeword, confidence = unvisited.mix_with_channel(words, channel, *found)
        if self._layout.systematic:
            message = self._reader.pick(codeword)
        else:
            metric = metric.masked_fill(~done.success, NO_MASS)
            margins = unvisited.discounted(done.margin, rivals, metric)
            message = towards(done.message, self._reader.pick(margins))
        return Soft(message=message, codeword=codeword, confidence=confidence)

    def _mix(
        self,
        flips: np.ndarray,
        to_come: np.ndarray,
        channel: np.ndarray,
        part: slice,
        *out: np.ndarray,
    ) -> bool:
        """`_soft_pass` of a slice by compiled code."""
        (message, codeword, confidence), walk, layout = out, self._walk, self._layout
        assert isinstance(walk, SCWalk)
        margin, bits, words, success = done = self._empty_pass(len(channel))
        if not walk.margins_compiled(channel, flips[part], done, self.llr_max):
            return False
        metric, rest = unvisited_cpu.discounted_path(
            layout, margin, bits, success, to_come, message
        )
        masses = metric, success.reshape(-1, 1), rest
        unvisited_cpu.mix_with_channel(words, channel, *masses, codeword, confidence)
        if layout.systematic:
            message[:] = codeword.take(layout.message_positions, 1)
        return True

    def _empty_pass(self, frames: int) -> tuple[np.ndarray, ...]:
        outputs = Outputs.empty(frames, self.code.k, self._length, 0)
        return np.empty((frames, self._length), np.float32), *outputs[:3]

    def _pass(self, llr: Tensor, flips: Tensor, compiled: bool) -> Pass:
        """Decode, deciding against the LLR at the int32 `flips` `[frames, any]`; −1 is none."""
        walk = self._walk
        assert isinstance(walk, SCWalk)
        if not compiled:
            margin, codeword = walk.margins(llr, flips)
            message, success = self._reader(codeword)
            return Pass(margin, message, codeword, success)
        arrays, flipped = self._empty_pass(len(llr)), flips.contiguous().numpy()

        def fill(channel: np.ndarray, part: slice) -> bool:
            rows = tuple(array[part] for array in arrays)
            return walk.margins_compiled(channel, flipped[part], rows, self.llr_max)

        NUMBA.in_slices(self, llr, fill)
        return Pass(*map(torch.from_numpy, arrays))


def sc_walk(tree: Tree, nodes: Nodes) -> Walk:
    return KernelWalk(tree) if isinstance(tree, KernelTree) else SCWalk(tree.arikan("SC"), nodes)
