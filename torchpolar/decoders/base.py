"""What every decoder does around its algorithm: checks, shapes, back ends and batching."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor
from torch.utils import _pytree

from torchpolar.decoders.backends import custom_op, gpu
from torchpolar.decoders.backends.rows import Rows
from torchpolar.decoders.common.adapter import adapter_for
from torchpolar.decoders.common.scale import check_not_bits, check_step, check_true_scale
from torchpolar.decoders.polar.tree.precision import Quantiser
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import (
    ArrayLike,
    as_tensor,
    at_least_float32,
    is_plain_cpu,
    like_input,
    refuse_nan,
    wants_gradient,
)
from torchpolar.runtime.launch import Launch
from torchpolar.runtime.options import OptionModule, checked, optional
from torchpolar.runtime.threads import for_each_slice
from torchpolar.runtime.vector import NATIVE_LANES

LLR_MAX = 1e6
_BACKENDS = ("auto", "numba", "triton", "torch")
_SIGNED = (torch.int8, torch.int16, torch.int32, torch.int64)
_KERNEL_TYPES = (torch.float32, torch.int8)
_SLICE_UPDATES = 2**20  # about 0.1 ms of work, the least that pays for waking a thread
_LONG_SLICE, _SLOW_SLICE = 2**27, 2**30  # updates: the most wanted, and too many to await Ctrl-C
_SLICE_VALUES = 2**21  # bounds the copy of a slice that is not contiguous float32


class Outputs(NamedTuple):
    """Arrays that a kernel fills, one frame a row. A codeword of no columns is not wanted."""

    message: np.ndarray
    codeword: np.ndarray
    success: np.ndarray
    work: np.ndarray

    @classmethod
    def empty(cls, frames: int, k: int, n: int, counters: int) -> "Outputs":
        return cls(
            np.empty((frames, k), np.int8),
            np.empty((frames, n), np.int8),
            np.empty(frames, bool),
            np.empty((frames, counters), np.int64),
        )

    def fill(self, decoded: Decoded) -> None:
        self.message[:], self.success[:] = decoded.message.numpy(), decoded.success.numpy()
        self.codeword[:] = decoded.codeword.numpy()[:, : self.codeword.shape[1]]
        self.work[:] = torch.stack([*decoded.work.values()], dim=1).numpy()

    def as_decoded(self, counters: tuple[str, ...]) -> Decoded:
        message, codeword, success, work = map(torch.from_numpy, self)
        named = dict(zip(counters, work.unbind(1), strict=True))
        return Decoded(message=message, codeword=codeword, success=success, work=named)

    def rows(self, part: slice | np.ndarray) -> "Outputs":
        return Outputs(self.message[part], self.codeword[part], self.success[part], self.work[part])


class Decoder(OptionModule):
    """Base of the decoders of bit LLRs, log P(0)/P(1).

    A subclass gives `_decode_compiled`, `_decode_tensors`, `_soft` and the cost of a frame. It
    sees only the mother code of a polar code, of `_length` bits.

    Args:
        code: The code, kept as `.code`.
        backend: "numba" (CPU), "triton" (GPU), "torch", or "auto" for the fastest that applies.
        llr_max: Inputs saturate at ±llr_max, so ±inf is a known bit.
        chunk_size: Frames that the torch back end decodes at a time, to bound its memory.
    """

    _assignable: ClassVar = {
        "backend": checked(arguments.choice, _BACKENDS),
        "llr_max": checked(arguments.real, 1e-6, 1e24),
        "chunk_size": optional(checked(arguments.integer, 1)),
    }
    _backends: ClassVar[tuple[str, ...]] = ("numba", "torch")
    _counters: ClassVar[tuple[str, ...]] = ("llr_updates",)
    _soft_undoes_message_map = False
    _exact = False  # whether it sums probabilities, where min-sum takes the greatest
    _hard_input = False  # whether it reads only the signs
    _quantiser: Quantiser | None = None
    _single: Any = None  # a shortcut for calls with one frame
    _tile_frames = 1  # slices are multiples of this, since the kernel decodes as many at once
    _frame_updates: int  # rough work for a frame, to size the threads' slices
    _frame_values: int  # rough size of the torch back end's largest tensor for a frame

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        """Copies and unpickled decoders pass through here too."""
        decoder = super().__new__(cls)
        custom_op.living[id(decoder)] = decoder
        return decoder

    def __init__(self, code: Any, backend: str, llr_max: float, chunk_size: int | None) -> None:
        super().__init__()
        self._code, self._adapter = code, adapter_for(code)
        self._length, self._sizes = getattr(code, "mother_length", code.n), (code.n, code.k)
        self.backend, self.llr_max, self.chunk_size = backend, llr_max, chunk_size

    def _follow(self, name: str, value: Any) -> None:
        if name == "backend" and value == "triton" and value not in self._backends:
            raise ValueError(f'{type(self).__name__} has no triton back end; use backend="auto"')
        vars(self).pop("_slice_sizes", None)
        if name == "llr_max" and self._quantiser is not None:
            self._quantiser = Quantiser(self._quantiser.step, value)

    @property
    def code(self) -> Any:
        """The code that this decoder decodes."""
        return self._code

    def forward(self, llr: ArrayLike) -> Any:
        """LLRs `[..., n]` to int8 message bits `[..., k]`."""
        if self._single is not None and self.backend in ("auto", "numba"):
            message = self._single.decode(llr, self.llr_max)
            if message is not None:
                return message
        if (rows := self._at_once(llr, 0)) is not None:
            return like_input(rows.message, llr)
        if self._adapter is not None:
            return self.decode(llr).message
        tensor = self._accept(llr, deciding=True)
        if not self._uses_numba(tensor):
            return like_input(self._on_torch(tensor.detach(), self._decode_tensors).message, llr)
        message = self._fill(tensor, with_codeword=False).message
        if tensor.ndim != 2:
            message = message.reshape(*tensor.shape[:-1], self._sizes[1])
        return torch.from_numpy(message) if isinstance(llr, Tensor) else message

    def decode(self, llr: ArrayLike) -> Decoded:
        """LLRs `[..., n]` to the message, the codeword, success and work counters."""
        if (rows := self._at_once(llr, self._sizes[0])) is not None:
            return like_input(rows.as_decoded(self._counters), llr)
        tensor = self._accept(llr, deciding=True)
        if not self._uses_numba(tensor):
            return self._hand_back(self._on_torch(tensor.detach(), self._decode_tensors), llr)
        decoded = self._fill(tensor, with_codeword=True).as_decoded(self._counters)
        return self._hand_back(restore_shape(decoded, tensor), llr)

    def soft(self, llr: ArrayLike) -> Soft:
        """LLRs `[..., n]` to posterior LLRs, differentiable in the input and in any weights.

        A frame that holds NaN comes out as NaN.
        """
        if self.backend == "triton":
            raise ValueError('soft has no triton back end; use backend="auto" or "torch"')
        tensor = self._accept(llr)
        compiled = self._uses_numba(tensor)
        if compiled and wants_gradient(tensor):
            if self.backend == "numba":
                raise ValueError('llr wants a gradient, which needs backend="auto" or "torch"')
            compiled = False
        elif compiled and self.backend == "auto" and isinstance(llr, Tensor):
            compiled = not any(map(wants_gradient, self.parameters()))

        def run(chunk: Tensor) -> Soft:
            chunk, limit = self._saturate(chunk), self.llr_max
            poison = chunk.detach().sum(-1, keepdim=True) * 0
            frozen = compiled or (self.backend == "numba" and not wants_gradient(chunk))
            with torch.set_grad_enabled(torch.is_grad_enabled() and not frozen):
                found = self._soft(chunk.nan_to_num(0.0), compiled)
            message, codeword = found.message, found.codeword
            if self._adapter is not None:
                codeword = self._adapter.sent(codeword)
                if not self._soft_undoes_message_map:
                    message = self._adapter.message_llrs(message, exact=False)
            return Soft(
                message=message.clamp(-limit, limit) + poison,
                codeword=codeword.clamp(-limit, limit) + poison,
                confidence=found.confidence + poison[:, 0],
            )

        return like_input(self._in_chunks(tensor, run), llr)

    def backend_for(self, llr: ArrayLike) -> str:
        """The back end on which `forward` and `decode` would run: "numba", "triton" or "torch"."""
        tensor = as_tensor("llr", llr, self._sizes[0])
        if gpu.prepare(self, tensor, [self._sizes[1], 0, len(self._counters)]) is not None:
            return "triton"
        return "numba" if self._uses_numba(tensor) or "torch" not in self._backends else "torch"

    def settings(self) -> dict[str, Any]:
        """The arguments, other than the code, that decide this decoder's answers."""
        return {"llr_max": self.llr_max}

    def extra_repr(self) -> str:
        settings = (f"{name}={value!r}" for name, value in self.settings().items())
        return ", ".join([repr(self._code), *settings])

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        """Decode float32 `[frames, n]`, or int8 with a quantiser, saturating it. False on NaN."""
        raise NotImplementedError

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        """Decode saturated LLRs `[frames, n]` of at least float32."""
        raise NotImplementedError

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        """The beliefs about saturated LLRs `[frames, n]`, by the kernel if `compiled`."""
        raise NotImplementedError

    def _lacks_on_triton(self) -> str | None:
        """What this decoder needs that its triton kernel does not have."""
        return None

    def _launches(self, llr: Tensor, rows: Rows) -> list[Launch]:
        """The triton kernels that fill `rows` from contiguous LLRs, as they were received."""
        raise NotImplementedError

    def _at_once(self, llr: ArrayLike, code_bits: int, *listed: int) -> Rows | None:
        """The results of a call that is one custom op or runs on triton; None for any other."""
        compiling = torch.compiler.is_compiling()
        if not (compiling or self.backend == "triton" or gpu.on_gpu(llr)):
            return None
        tensor = as_tensor("llr", llr, self._sizes[0])
        sizes = [self._sizes[1], code_bits, len(self._counters), *listed]
        if not compiling:
            return gpu.decode(self, tensor, sizes)
        has_kernel = "numba" in self._backends if tensor.is_cpu else gpu.offers(self, tensor)
        if has_kernel and self.backend != "torch" and custom_op.is_wanted():
            return custom_op.decode(self, tensor, sizes)
        return None

    def _for_op(self, llr: Tensor, sizes: list[int]) -> Rows:
        """What the custom op runs: an eager call."""
        if (rows := self._at_once(llr, sizes[1], *sizes[3:])) is not None:
            return rows
        rows = Rows.empty(llr, *sizes)
        if not sizes[1] and self._adapter is None:
            return rows._replace(message=Decoder.forward(self, llr))
        found = Decoder.decode(self, llr)
        work = torch.stack([found.work[name] for name in self._counters], -1)
        return Rows(
            found.message, found.codeword[..., : sizes[1]], found.success, rows.metric, work
        )

    def _minds_scale(self) -> bool:
        """Whether its decisions change with the scale of the LLRs."""
        return self._exact

    def _accept(self, llr: ArrayLike, deciding: bool = False) -> Tensor:
        """The mother word's LLRs as floats. For `deciding`, int8 stays so if a kernel reads it."""
        tensor = as_tensor("llr", llr, self._sizes[0])
        if not tensor.is_floating_point():
            if self._quantiser is None or tensor.dtype not in _SIGNED:
                raise TypeError(
                    f"llr must hold real floats, got {tensor.dtype}; if these are bits, "
                    "pass 1.0 - 2.0 * bits"
                )
            direct = deciding and tensor.dtype == torch.int8 and self._adapter is None
            if not (direct and self._uses_numba(tensor)):
                tensor = tensor.float() * self._quantiser.step
        elif deciding:
            self._check_values(tensor)
        return tensor if self._adapter is None else self._adapter.expand(tensor)

    def _check_values(self, llr: Tensor) -> None:
        """Warn of floats `[..., n]` that would cost this decoder errors."""
        if self._quantiser is not None:
            check_step(llr, self._quantiser.step, max(1, self._sizes[0] / self._length))
        elif self._hard_input:
            check_not_bits(llr)
        elif self._minds_scale():
            check_true_scale(llr, self._sizes[1] / self._sizes[0])

    def _hand_back(self, found: Any, llr: ArrayLike) -> Any:
        return like_input(found if self._adapter is None else self._adapter(found), llr)

    def _sent_word(self, message: Tensor) -> Tensor:
        """The int8 word that the algorithm should find."""
        return getattr(self._code, "_mother_word", self._code.encode)(message.to(torch.int8))

    def _uses_numba(self, llr: Tensor) -> bool:
        if self.backend in ("torch", "triton") or "numba" not in self._backends:
            return False
        if self.backend == "numba" and not llr.is_cpu:
            raise ValueError(f'backend="numba" needs llr on the CPU, got device {llr.device}')
        return is_plain_cpu(llr)

    def _fill(self, llr: Tensor, with_codeword: bool) -> Outputs:
        frames, n = llr.numel() // self._length, self._length if with_codeword else 0
        outputs = Outputs.empty(frames, self._sizes[1], n, len(self._counters))

        def run(channel: np.ndarray, part: slice) -> bool:
            whole = len(channel) == frames
            return self._decode_compiled(channel, outputs if whole else outputs.rows(part))

        self._on_numba(llr, run, quantised=self._quantiser is not None)
        return outputs

    def _on_numba(
        self, llr: Tensor, run: Callable[[np.ndarray, slice], bool], quantised: bool = False
    ) -> None:
        """Call `run` on every slice of frames, as float32 or `quantised` rows, on all threads."""
        frames = _as_rows(llr, self._length)

        def run_slice(part: slice) -> None:
            channel: Any = _contiguous(frames[part])
            if quantised and self._quantiser is not None:
                channel = self._quantiser.rows(channel)
            if channel is None or not run(channel, part):
                self._refuse_nan(llr)

        least, most = self._slice_sizes
        worst = min(len(frames), most) * self._frame_updates * self._worst_effort()
        for_each_slice(run_slice, len(frames), least, most, slow=worst > _SLOW_SLICE)

    def _worst_effort(self) -> int:
        """How many times `_frame_updates` a bad frame may take."""
        return 1

    @functools.cached_property
    def _slice_sizes(self) -> tuple[int, int]:
        least = max(1, _SLICE_UPDATES // self._frame_updates)
        least += -least % max(self._tile_frames, NATIVE_LANES if least > NATIVE_LANES // 4 else 1)
        most = min(32 * least, _LONG_SLICE // self._frame_updates, _SLICE_VALUES // self._length)
        return least, max(least, most)

    def _on_torch(self, llr: Tensor, run: Callable[[Tensor], Any]) -> Any:
        """Call `run` on chunks of saturated frames, and join its results."""
        can_check = is_plain_cpu(llr)

        def run_chunk(chunk: Tensor) -> Any:
            chunk = self._saturate(chunk)
            if self._quantiser is not None:
                chunk = self._quantiser.tensor(chunk)
            invalid = chunk.sum(-1).isnan()
            if can_check:
                if invalid.any():
                    self._refuse_nan(llr)
                return run(chunk)
            decoded = run(chunk.nan_to_num(0.0))
            valid = ~invalid.view(-1, *[1] * (decoded.success.ndim - 1))
            return dataclasses.replace(decoded, success=decoded.success & valid)

        return self._in_chunks(llr, run_chunk)

    def _refuse_nan(self, llr: Tensor) -> None:
        refuse_nan("llr", llr if self._adapter is None else self._adapter.sent(llr))

    def _saturate(self, llr: Tensor) -> Tensor:
        return at_least_float32(llr).clamp(-self.llr_max, self.llr_max)

    def _in_chunks(self, llr: Tensor, run: Callable[[Tensor], Any]) -> Any:
        frames, size = llr.reshape(-1, self._length), self.chunk_size
        if size is None and not torch.compiler.is_compiling():
            size = max(1, 2 ** (22 if llr.is_cpu else 26) // self._frame_values)
        if size is None or len(frames) <= size:
            return restore_shape(run(frames), llr)
        results = [run(chunk) for chunk in frames.split(size)]
        return restore_shape(_pytree.tree_map(lambda *parts: torch.cat(parts), *results), llr)


def restore_shape(results: Any, llr: Tensor) -> Any:
    """Give tensors with one frame a row the leading shape of `llr`."""
    return _pytree.tree_map(lambda rows: rows.reshape((*llr.shape[:-1], *rows.shape[1:])), results)


def counter(value: int, llr: Tensor) -> Tensor:
    """A work counter that is the same for each of the frames `[frames, n]`."""
    return torch.full(llr.shape[:1], value, dtype=torch.int64, device=llr.device)


def _as_rows(llr: Tensor, length: int) -> ArrayLike:
    """One frame a row: in NumPy, whose calls are cheaper, if kernels take the dtype."""
    if llr.dtype not in _KERNEL_TYPES:
        return llr.detach().reshape(-1, length)
    return llr.numpy(force=True).reshape(-1, length)


def _contiguous(frames: ArrayLike) -> np.ndarray:
    if isinstance(frames, np.ndarray):
        return np.ascontiguousarray(frames)
    return frames.to(torch.float32).contiguous().numpy()
