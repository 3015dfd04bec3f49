"""One decoder under test: running it on a batch, and counting its errors."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.algebraic.base import SymbolDecoder
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.results import Decoded
from torchpolar.decoders.sequential.decoder import SequentialDecoder
from torchpolar.runtime.arrays import as_tensor
from torchpolar.runtime.jit import compile_times
from torchpolar.simulation.binary_image import BinaryImage
from torchpolar.simulation.frames import Frames, FrameStream, parameters_of
from torchpolar.simulation.point import Point

_LIST_BITS = 2**26  # bounds the memory of the lists that are searched for the sent message


class Attempt(NamedTuple):
    """A decoder's answers to a batch."""

    message: np.ndarray
    success: np.ndarray
    work: dict[str, Tensor]
    wrong: np.ndarray  # the frames in error, ascending
    seconds: float


class Contestant:
    """A named decoder, which is any callable from LLRs to bits or to a `Decoded`."""

    def __init__(self, name: str, decoder: Callable[..., Any], stream: FrameStream) -> None:
        self.name, self.decoder, self.stream = name, decoder, stream
        # A subclass that overrides `forward` means its own answers, not those of `decode`.
        self._ours = any(
            isinstance(decoder, cls) and type(decoder).forward is cls.forward
            for cls in (Decoder, SequentialDecoder, SymbolDecoder)
        )
        self._run = decoder.decode if self._ours else decoder  # type: ignore[attr-defined]
        if isinstance(stream.code, BinaryImage):
            self._run = stream.code.decoder(
                name, self._run, "log_probs" in parameters_of(self._run)
            )
        self._has_list = (
            self._ours and hasattr(decoder, "list_size") and hasattr(decoder, "candidates")
        )

    @property
    def is_wholly_ours(self) -> bool:
        """Whether it is one of our decoders, with only our parts."""
        return self._ours and all(
            type(part).__module__.startswith(("torchpolar.", "torch.nn.modules.container"))
            for part in self.decoder.modules()  # type: ignore[attr-defined]
        )

    @property
    def is_compiled(self) -> bool:
        """Whether it is wholly ours, and not on the torch back end."""
        return self.is_wholly_ours and all(
            getattr(part, "backend", None) != "torch"
            for part in self.decoder.modules()  # type: ignore[attr-defined]
        )

    def attempt(self, frames: Frames, start: int) -> Attempt:
        """Decode a batch that begins at frame `start`."""
        with compile_times() as compiling:
            began = time.perf_counter()
            output = self._call(frames.llr, start)
            if frames.llr.device.type != "cpu":
                torch.accelerator.synchronize()
            seconds = time.perf_counter() - began
        success, work = np.ones(len(frames.llr), bool), {}
        if isinstance(output, Decoded):
            success = as_tensor("success", output.success).numpy(force=True)
            work = output.work
        message = self._bits(output, len(frames.llr))
        wrong = _differing_rows(message, frames.message.numpy(force=True))
        return Attempt(message, success, work, wrong, max(0, seconds - sum(compiling)))

    def count(self, point: Point, frames: Frames, attempt: Attempt, used: int) -> Point:
        """`point` with the first `used` frames of the batch added."""
        work = {name: int(counts[:used].sum()) for name, counts in attempt.work.items()}
        point = dataclasses.replace(
            point,
            frames=point.frames + used,
            list_misses=(point.list_misses or 0) if self._has_list else None,
            work={name: point.work.get(name, 0) + total for name, total in work.items()},
            decode_seconds=point.decode_seconds + attempt.seconds * used / len(frames.llr),
        )
        if not len(wrong := attempt.wrong[attempt.wrong < used]):
            return point
        failed = Frames(*(_rows(tensor, wrong) for tensor in frames))
        decided = attempt.message[wrong]
        bits = (decided != failed.message.numpy(force=True)).sum(1, dtype=np.int64)
        return dataclasses.replace(
            point,
            frame_errors=point.frame_errors + len(wrong),
            bit_errors=point.bit_errors + int(bits.sum()),
            squared_bit_errors=point.squared_bit_errors + int(bits @ bits),
            undetected_errors=point.undetected_errors + int(attempt.success[wrong].sum()),
            ml_errors=point.ml_errors + self._likelier_than_sent(decided, failed),
            list_misses=(point.list_misses or 0) + self._misses(failed) if self._has_list else None,
        )

    def answers(self, llr: np.ndarray) -> np.ndarray:
        """The message bits for frames that are not the stream's."""
        return self._bits(self._call(torch.from_numpy(llr).to(self.stream.device), 0), len(llr))

    def depends_on_batches(self) -> bool:
        """Whether its answers change with the cut into batches, as a seeded decoder's do."""
        llr = self.stream.take(0, 64).llr
        whole, half = self._bits(self._call(llr, 0), 64), self._bits(self._call(llr[32:], 32), 32)
        return not np.array_equal(whole[32:], half)

    def _call(self, llr: Tensor, start: int) -> Any:
        if self._ours:
            return self._run(llr)
        with self.stream.seeds.for_decoder(start, llr.device):
            return self._run(llr.clone())

    def _bits(self, output: Any, count: int) -> np.ndarray:
        what, expected = f"the output of decoder {self.name!r}", [count, self.stream.code.k]
        tensor = as_tensor(what, output.message if isinstance(output, Decoded) else output)
        if list(tensor.shape) != expected:
            raise ValueError(f"{what} must have shape {expected}, got {list(tensor.shape)}")
        values = (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).numpy(force=True)
        if not self._ours and len(others := values[(values != 0) & (values != 1)]):
            raise ValueError(
                f"{what} must be bits, 0 or 1, got the value {others[0]}; for LLRs, return llr < 0"
            )
        return values.astype(np.int8, copy=False)

    def _likelier_than_sent(self, decided: np.ndarray, failed: Frames) -> int:
        again = self.stream.code.encode(torch.from_numpy(decided).to(self.stream.device))
        if failed.llr.ndim == 3:
            return int((self.stream.code.excess(failed.llr, again, failed.codeword) > 0).sum())
        sent = failed.codeword.float().numpy(force=True)
        differs = as_tensor("codeword", again).float().numpy(force=True) != sent
        for_sent = np.where(differs, failed.llr.float().numpy(force=True) * (1 - 2 * sent), 0)
        return int((for_sent.sum(1, dtype=np.float64) < 0).sum())

    def _misses(self, failed: Frames) -> int:
        decoder: Any = self.decoder
        misses, size = 0, max(1, _LIST_BITS // (decoder.code.n * decoder.list_size))
        for start in range(0, len(failed.llr), size):
            found = decoder.candidates(failed.llr[start : start + size])
            sent = (found.codeword == failed.codeword[start : start + size, None]).all(-1)
            misses += int((~sent.any(-1)).sum())
        return misses


def _differing_rows(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """NumPy reduces short rows slowly, and most batches have few errors or none."""
    differs = first != second
    if np.count_nonzero(differs) > len(first):
        return np.flatnonzero(differs.any(1))
    return np.unique(np.flatnonzero(differs) // first.shape[1])


def _rows(tensor: Tensor, rows: np.ndarray) -> Tensor:
    return tensor.index_select(0, torch.from_numpy(rows).to(tensor.device))
