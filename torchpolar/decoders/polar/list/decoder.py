"""The list decoder."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.backends.retry import retry_compiled, retry_tensors
from torchpolar.decoders.backends.rows import Rows
from torchpolar.decoders.base import LLR_MAX, Outputs, counter, restore_shape
from torchpolar.decoders.polar.base import PolarDecoder
from torchpolar.decoders.polar.large_kernel.walk import KernelPass, kernel_tree
from torchpolar.decoders.polar.list.tensors import PathList, SoftPathList, ranked
from torchpolar.decoders.polar.list.walk_jit import decode_compiled
from torchpolar.decoders.polar.sc.decoder import SCDecoder
from torchpolar.decoders.polar.tree.gpu import launch as tree
from torchpolar.decoders.polar.tree.precision import LLR_STEP
from torchpolar.decoders.polar.tree.schedule import PARITY, RATE_1, REPETITION, Schedule
from torchpolar.decoders.polar.tree.unvisited import mix_with_channel
from torchpolar.decoders.results import Candidates, Decoded, Soft
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike, like_input
from torchpolar.runtime.launch import Launch

MAX_LIST_SIZE = 1024
MAX_LIST_VALUES = 2**27  # of n·list_size; a thread then needs 1 GiB
_ADAPTIVE_SIZES = (8, 32, 128, 512)  # a list below 8 would fill the same vector


class ListDecoder(PolarDecoder):
    """Successive cancellation that keeps the `list_size` likeliest paths (Tal and Vardy).

    It returns the likeliest final word that passes the CRC, or the likeliest word if none does.
    Beside `llr_updates`, `.work` counts `passes` over the tree.

    `soft` weighs the full list against the words that it never visited (Yuan, Duffy and Médard),
    which gives each frame a probability of being right, with or without a CRC.

    Args:
        code: The code.
        list_size: From 1 to 1024, not only powers of two.
        adaptive: Run SC first, then lists of 8, 32, 128, … up to `list_size`, each only on the
            frames whose CRC still fails. A wrong word that passes early is kept, so with a short
            CRC this makes slightly more errors than the full list.
        check_node: "minsum" or "exact"; it also sets the path metric, see `Candidates`. Only
            min-sum in floats decides alike at any scale of the LLRs; `soft` needs the true one.
        kernel_order, kernel_band: For large kernels, as for `SCDecoder`.
        precision: "int8" rounds LLRs to multiples of `llr_step` and saturates all sums at 127
            steps. Signed integers are then taken as numbers of steps. `soft` stays in floats.
        llr_step: Of "int8".
        backend: "numba" (CPU), "triton" (GPU), "torch", or "auto" for the fastest that applies.
        llr_max: Inputs saturate at ±llr_max, so ±inf is a known bit.
        chunk_size: Frames that the torch back end decodes at a time, to bound its memory.

    >>> decoder = ListDecoder(PolarCode(8, [3, 5, 6, 7]), list_size=2)
    >>> llr = torch.tensor([-2.0, 1.0, 0.5, 3.0, 2.0, -1.0, 2.0, -2.0])
    >>> decoder(llr)
    tensor([1, 0, 1, 1], dtype=torch.int8)
    >>> decoder.candidates(llr).metric
    tensor([0.5000, 4.0000])
    """

    _backends = ("numba", "triton", "torch")
    _counters = ("llr_updates", "passes")
    _soft_undoes_message_map = True
    _takes_large_kernels = True

    def __init__(
        self,
        code: PolarCode,
        list_size: int = 8,
        *,
        adaptive: bool = False,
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
        self._list_size = arguments.integer("list_size", list_size, 1, MAX_LIST_SIZE)
        if self._length * self._list_size > MAX_LIST_VALUES:
            raise ValueError(
                f"list_size must be at most {MAX_LIST_VALUES // self._length} at n = "
                f"{self._length}, since n·list_size is limited to 2^27; got {list_size}"
            )
        if arguments.flag("adaptive", adaptive) and code.crc is None:
            raise ValueError("adaptive=True needs a code with a CRC, which tells when to stop")
        unfrozen = self._layout.unfrozen
        self._paths = min(self._list_size, 2 ** int(unfrozen.sum()))
        sizes = {min(size, self._paths) for size in (*_ADAPTIVE_SIZES, MAX_LIST_SIZE)}
        self._retry_sizes = sorted(sizes - {1})
        self._tree = kernel_tree(code, self._exact, kernel_order, kernel_band)
        self._first = SCDecoder(code, **super().settings()) if adaptive else None
        if self._tree is not None:
            self._large = KernelPass(self._tree, self._paths, backend)
            self._frame_updates, self._frame_values = self._large.frame_costs
            return
        self._tile_frames = self._first._tile_frames if self._first else 1
        self._bitwise = self._schedule = Schedule(self._layout, (REPETITION,), frozen_llrs=True)
        if not self._exact:
            self._schedule = Schedule(self._layout, (REPETITION, PARITY, RATE_1), frozen_llrs=True)
        self._frame_updates = (self._schedule.updates + self._length) * (
            1 if adaptive else self._paths
        )
        self._frame_values = self._length * self._paths

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        if name == "llr_max" and (first := getattr(self, "_first", None)) is not None:
            first.llr_max = value

    @property
    def list_size(self) -> int:
        """The most paths that are kept."""
        return self._list_size

    @property
    def adaptive(self) -> bool:
        """Whether the list grows only for frames whose CRC fails."""
        return self._first is not None

    def settings(self) -> dict[str, Any]:
        return {"list_size": self.list_size, "adaptive": self.adaptive, **super().settings()}

    def candidates(self, llr: ArrayLike) -> Candidates:
        """LLRs `[..., n]` to the whole list, always of full size, even in adaptive mode.

        The list has `list_size` words, or all 2^(k + CRC bits) if those are fewer.
        """
        if (rows := self._at_once(llr, self._sizes[0], self._paths)) is not None:
            return like_input(rows.as_candidates(), llr)
        tensor = self._accept(llr, deciding=True)
        if not self._uses_numba(tensor):
            run = functools.partial(self._list_tensors, paths=self._paths)
            found = self._on_torch(tensor.detach(), run)
        else:
            found = restore_shape(self._list_compiled(tensor), tensor)
        if self._quantiser is not None:
            found = dataclasses.replace(found, metric=found.metric * self._quantiser.step)
        return self._hand_back(found, llr)

    @property
    def _updates(self) -> int:
        return (self._schedule if self._tree is None else self._large).updates

    def _for_op(self, llr: Tensor, sizes: list[int]) -> Rows:
        if not sizes[3:]:
            return super()._for_op(llr, sizes)
        found, work = ListDecoder.candidates(self, llr), Rows.empty(llr, *sizes).work
        return Rows(found.message, found.codeword, found.success, found.metric.float(), work)

    def _lacks_on_triton(self) -> str | None:
        if self._paths > tree.MAX_LIST_SIZE:
            return f"list_size above {tree.MAX_LIST_SIZE}"
        return super()._lacks_on_triton()

    def _launches(self, llr: Tensor, rows: Rows) -> list[Launch]:
        if self._first is None or rows.success.ndim == llr.ndim:  # or all the candidates
            return [tree.launch(self, llr, rows, self._updates * self._paths, self._paths)]
        return self._first._launches(llr, rows) + [
            tree.launch(self, llr, rows, self._updates * paths, paths, retry=True)
            for paths in self._retry_sizes
        ]

    def _list_compiled(self, llr: Tensor, pruned: np.ndarray | None = None) -> Candidates:
        frames, paths = math.prod(llr.shape[:-1]), self._paths
        outputs = Outputs.empty(frames * paths, self.code.k, self._length, 0)
        arrays = (*outputs[:3], np.empty(frames * paths, np.float32))
        to_come = None if pruned is None else self._to_come(llr).numpy()

        def fill(channel: np.ndarray, part: slice) -> bool:
            rows = slice(part.start * paths, part.stop * paths)
            soft = None if pruned is None else (pruned[part], to_come)
            return self._run_compiled(channel, tuple(array[rows] for array in arrays), paths, soft)

        self._on_numba(llr, fill, quantised=pruned is None)
        message, codeword, success, metric = (
            torch.from_numpy(array).unflatten(0, (frames, paths)) for array in arrays
        )
        return Candidates(message=message, codeword=codeword, success=success, metric=metric)

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        if compiled:
            pruned = np.empty((len(llr), self._paths), np.float32)
            found = self._list_compiled(llr, pruned)
            unvisited = -(-torch.from_numpy(pruned)).logsumexp(1)
        else:
            paths = SoftPathList(llr.T.contiguous(), self._paths, self._exact, self._to_come(llr))
            found = self._finish(paths, self._bitwise)
            unvisited = paths.unvisited()
        masses = found.metric, found.success, unvisited
        codeword, confidence = mix_with_channel(found.codeword, llr, *masses)
        bits, belief = found.message, self._reader.llrs(llr, exact=True)
        if self._adapter is not None:
            bits, belief = self._adapter.message(bits), self._adapter.message_llrs(belief, True)
        message, _ = mix_with_channel(bits, belief, *masses)
        return Soft(message=message, codeword=codeword, confidence=confidence)

    def _worst_effort(self) -> int:
        return self._paths if self.adaptive else 1

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        if self._first is None:
            return self._pass_compiled(channel, outputs, self._paths)
        if not self._first._decode_compiled(channel, outputs):
            return False
        outputs.work[:, 1] = 1
        for paths in self._retry_sizes:
            retry_compiled(channel, outputs, functools.partial(self._pass_compiled, paths=paths))
        return True

    def _pass_compiled(self, channel: np.ndarray, outputs: Outputs, paths: int) -> bool:
        outputs.work[:] = self._updates * paths, 1
        return self._run_compiled(
            channel, (*outputs[:3], np.empty(len(channel), np.float32)), paths
        )

    def _run_compiled(
        self, channel: np.ndarray, arrays: tuple[np.ndarray, ...], paths: int, soft: Any = None
    ) -> bool:
        if self._tree is not None:
            return self._large.compiled(channel, arrays, self.llr_max, paths)
        schedule, limit = (self._bitwise, self.llr_max) if soft else (self._schedule, self._limit())
        return decode_compiled(
            channel, arrays, self._layout, schedule, paths, self._exact, limit, soft
        )

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        if self._first is None:
            return self._pass_tensors(llr, self._paths)
        decoded = self._first._decode_tensors(llr)
        decoded.work["passes"] = counter(1, llr)
        for paths in self._retry_sizes:
            again = functools.partial(self._pass_tensors, paths=paths)
            decoded = retry_tensors(llr, decoded, again)
        return decoded

    def _pass_tensors(self, llr: Tensor, paths: int) -> Decoded:
        found = self._list_tensors(llr, paths)
        best = torch.arange(llr.shape[0], device=llr.device), found.success.byte().argmax(1)
        updates = counter(self._updates * paths, llr)
        return Decoded(
            message=found.message[best],
            codeword=found.codeword[best],
            success=found.success[best],
            work={"llr_updates": updates, "passes": counter(1, llr)},
        )

    def _list_tensors(self, llr: Tensor, paths: int) -> Candidates:
        if self._tree is not None:
            return self._finish(self._large.tensors(llr, paths), None)
        path_list = PathList(llr.T.contiguous(), paths, self._exact, self._quantiser is not None)
        return self._finish(path_list, self._schedule)

    def _finish(self, path_list: PathList, schedule: Any) -> Candidates:
        words = (path_list.run(schedule) < 0).to(torch.int8)
        metric, order = ranked(path_list.metric)
        codeword = words.permute(1, 2, 0)[path_list.frame, order].contiguous()
        message, success = self._reader(codeword)
        return Candidates(message=message, codeword=codeword, success=success, metric=metric)
