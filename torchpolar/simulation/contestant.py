"""One decoder under test: running it on a batch, and counting its errors."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.channels.finite_state import FiniteStateChannel
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.results import Decoded
from torchpolar.nr.chain import Chain
from torchpolar.runtime.arrays import ArrayLike, as_tensor
from torchpolar.simulation.binary_image import BinaryImage
from torchpolar.simulation.distances_jit import row_distances
from torchpolar.simulation.frames import Frames, FrameStream, parameters_of
from torchpolar.simulation.point import Point
from torchpolar.simulation.stopwatch import Stopwatch

_LIST_BITS = 2**26  # bounds the memory of the lists that are searched for the sent message


class Attempt(NamedTuple):
    """A decoder's answers to a batch. Only the frames in error are kept."""

    frames: int
    seconds: float
    work: dict[str, np.ndarray]
    code_errors: np.ndarray | None  # each frame's wrong code bits, if the decoder gave a codeword
    wrong: np.ndarray  # the frames in error, ascending; the rest is about those
    success: np.ndarray
    decided: Tensor
    failed: Frames


def joined(attempts: list[Attempt]) -> Attempt:
    """Batches that follow one another, as one."""
    if len(attempts) == 1:
        return attempts[0]
    sizes, seconds, work, code_errors, wrong, success, decided, failed = zip(*attempts, strict=True)
    starts = np.cumsum([0, *sizes[:-1]])
    return Attempt(
        sum(sizes),
        sum(seconds),
        {name: np.concatenate([one[name] for one in work]) for name in work[0]},
        None if code_errors[0] is None else np.concatenate(code_errors),
        np.concatenate([rows + start for rows, start in zip(wrong, starts, strict=True)]),
        np.concatenate(success),
        torch.cat(decided),
        Frames(*map(torch.cat, zip(*failed, strict=True))),
    )


class Contestant:
    """A named decoder, which is any callable from LLRs to bits or to a `Decoded`.

    If it `counts_failures`, a frame without `success` is in error though its message be right.
    """

    def __init__(
        self, name: str, decoder: Any, stream: FrameStream, counts_failures: bool = False
    ) -> None:
        if counts_failures and isinstance(decoder, Chain):
            decoder = decoder.decode
        self.name, self.decoder, self.stream = name, decoder, stream
        self.counts_failures = counts_failures
        # A subclass that overrides `forward` means its own answers, not those of `decode`.
        self._ours = isinstance(decoder, Decoder) and type(decoder).forward.__module__.startswith(
            "torchpolar."
        )
        self._run = decoder.decode if self._ours else decoder
        if isinstance(stream.code, BinaryImage):
            self._run = stream.code.decoder(
                name, self._run, "log_probs" in parameters_of(self._run)
            )
        self._what = f"the output of decoder {name!r}"
        self._is_repeatable = self.is_wholly_ours
        self._is_cold = self._ours and stream.device.type != "cpu"
        self._has_list = (
            self._ours and hasattr(decoder, "list_size") and hasattr(decoder, "candidates")
        )

    @property
    def is_wholly_ours(self) -> bool:
        """Whether it is one of our decoders, with only our parts."""
        return self._ours and is_wholly_ours(self.decoder)

    @property
    def is_compiled(self) -> bool:
        """Whether it is wholly ours, and not on the torch back end."""
        return (
            self.is_wholly_ours
            and not reads_samples(self.decoder)
            and all(getattr(part, "backend", None) != "torch" for part in self.decoder.modules())
        )

    def attempt(self, frames: Frames, start: int) -> Attempt:
        """Decode a batch that begins at frame `start`, and wait for the device once."""
        if self._is_cold:  # a kernel's compilation and first check are no decoding time
            self._call(frames.llr[:1], start)
            self._is_cold = False
        with Stopwatch(frames.llr.device) as watch:
            output = self._call(frames.llr, start)
        message = self._message(output, len(frames.llr))
        words: list[ArrayLike] = []
        if isinstance(output, Decoded):
            success, work = as_tensor("success", output.success), output.work
            if getattr(output.codeword, "shape", None) == frames.codeword.shape:
                words = [_distances(as_tensor("codeword", output.codeword), frames.codeword)]
        else:
            success, work = torch.ones_like(message[:, 0], dtype=torch.bool), {}
        wrong, passed, *counts = _on_host(message, frames.message, success, *work.values(), *words)
        code_errors = counts.pop() if words else None
        if self.counts_failures:
            wrong = np.union1d(wrong, np.flatnonzero(passed == 0))
        if len(wrong):  # as any frame is that holds something else than bits
            message = self._bits(message)
        named = dict(zip(work, counts, strict=True))
        rows = torch.from_numpy(wrong).to(self.stream.device, non_blocking=True)
        decided, *failed = (tensor.index_select(0, rows) for tensor in (message, *frames))
        errors = wrong, passed[wrong], decided, Frames(*failed)
        return Attempt(len(message), watch.seconds(), named, code_errors, *errors)

    def count(self, point: Point, attempt: Attempt, used: int) -> Point:
        """`point` with the first `used` frames of the batch added. Errors cost one more wait."""
        work = {name: int(counts[:used].sum()) for name, counts in attempt.work.items()}
        point = dataclasses.replace(
            point,
            frames=point.frames + used,
            list_misses=(point.list_misses or 0) if self._has_list else None,
            work={name: point.work.get(name, 0) + total for name, total in work.items()},
            decode_seconds=point.decode_seconds + attempt.seconds * used / attempt.frames,
        )
        if attempt.code_errors is not None:
            found = attempt.code_errors[:used]
            found = found[found > 0].astype(np.int64)
            more = len(found), int(found.sum()), int(found @ found)
            point = dataclasses.replace(point, **point._code_counts_plus(more))
        if not (wrong := int(attempt.wrong.searchsorted(used))):
            return point
        decided, failed = attempt.decided[:wrong], Frames(*(one[:wrong] for one in attempt.failed))
        again = as_tensor("codeword", self.stream.code.encode(decided)).to(decided.device)
        pairs = (decided, failed.message), (again, failed.codeword)
        bits, code_bits = (as_tensor("distances", _distances(*pair)) for pair in pairs)
        columns = [bits, bits * bits, self._is_likelier(again, failed), self._is_missed(failed)]
        columns += [code_bits > 0, code_bits, code_bits * code_bits]
        errors, squares, likelier, misses, *of_code = torch.stack(columns).sum(1).tolist()
        return dataclasses.replace(
            point,
            frame_errors=point.frame_errors + wrong,
            bit_errors=point.bit_errors + errors,
            squared_bit_errors=point.squared_bit_errors + squares,
            undetected_errors=point.undetected_errors + int(attempt.success[:wrong].sum()),
            ml_errors=point.ml_errors + likelier,
            list_misses=(point.list_misses or 0) + misses if self._has_list else None,
            **(point._code_counts_plus(of_code) if attempt.code_errors is None else {}),
        )

    def answers(self, llr: np.ndarray) -> np.ndarray:
        """The message bits for frames that are not the stream's."""
        return self._decided(torch.from_numpy(llr).to(self.stream.device), 0).numpy(force=True)

    def depends_on_batches(self) -> bool:
        """Whether its answers change with the cut into batches, as a seeded decoder's do."""
        llr = self.stream.take(0, 64).llr
        return not torch.equal(self._decided(llr, 0)[32:], self._decided(llr[32:], 32))

    def _decided(self, llr: Tensor, start: int) -> Tensor:
        return self._bits(self._message(self._call(llr, start), len(llr)))

    def _call(self, llr: Tensor, start: int) -> Any:
        if self._is_repeatable:
            return self._run(llr)
        with self.stream.seeds.for_decoder(start, llr.device):
            return self._run(llr.clone())

    def _message(self, output: Any, count: int) -> Tensor:
        expected = [count, self.stream.code.k]
        tensor = as_tensor(self._what, output.message if isinstance(output, Decoded) else output)
        if list(tensor.shape) != expected:
            raise ValueError(f"{self._what} must have shape {expected}, got {list(tensor.shape)}")
        return (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).to(self.stream.device)

    def _bits(self, message: Tensor) -> Tensor:
        if not self._ours and len(others := message[(message != 0) & (message != 1)]):
            raise ValueError(
                f"{self._what} must be bits, 0 or 1, got the value {others.numpy(force=True)[0]}; "
                "for LLRs, return llr < 0"
            )
        return message.to(torch.int8)

    def _is_likelier(self, again: Tensor, failed: Frames) -> Tensor:
        """Whether each word is likelier than the one sent. Ties need sums in float64."""
        if isinstance(channel := self.stream.channel, FiniteStateChannel):
            return channel._is_likelier(failed.llr, again, failed.codeword)
        if reads_samples(self.decoder):  # of a channel whose law is unknown
            return again.new_zeros(len(again), dtype=torch.bool)
        if failed.llr.ndim == 3:
            return self.stream.code.excess(failed.llr, again, failed.codeword) > 0
        if _are_host_bytes(again, failed.codeword):  # most agree, so only the others are read
            places = np.flatnonzero(again.numpy() != (sent := failed.codeword.numpy()))
            llr, sent = failed.llr.float().numpy(force=True).take(places), sent.take(places)
            sums = np.bincount(places // again.shape[1], llr * (1 - 2 * sent), len(again))
            return torch.from_numpy(sums < 0)
        signed = failed.llr.float() * (1 - 2 * failed.codeword.float())
        for_sent = torch.where(again != failed.codeword, signed, 0)
        for_sent = for_sent.cpu() if for_sent.is_mps else for_sent
        return (for_sent.sum(1, dtype=torch.float64) < 0).to(again.device)

    def _is_missed(self, failed: Frames) -> Tensor:
        """Whether the decoder has a list, without the word sent."""
        if not self._has_list:
            return failed.message.new_zeros(len(failed.message))
        decoder: Any = self.decoder
        size = max(1, _LIST_BITS // (decoder.code.n * decoder.list_size))
        parts = zip(failed.llr.split(size), failed.codeword.split(size), strict=True)
        found = [(decoder.candidates(llr).codeword == sent[:, None]).all(-1) for llr, sent in parts]
        return ~torch.cat(found).any(-1)


def is_wholly_ours(decoder: object) -> bool:
    return isinstance(decoder, Decoder) and all(
        type(part).__module__.startswith(("torchpolar.", "torch.nn.modules.container"))
        for part in decoder.modules()
    )


def reads_samples(decoder: object) -> bool:
    """Whether its rule is one for a channel's samples."""
    return getattr(getattr(decoder, "rule", None), "_reads_samples", False)


def _on_host(decided: Tensor, sent: Tensor, *columns: ArrayLike) -> list[np.ndarray]:
    """The rows that differ, and then the columns, which leave a device in one copy."""
    if decided.is_cpu:
        differs, *arrays = map(_as_array, (_distances(decided, sent), *columns))
    else:
        tensors = [as_tensor("a field of the result", column) for column in columns]
        tensors = [(decided != sent).any(1), *(tensor.to(sent.device) for tensor in tensors)]
        differs, *arrays = torch.stack(tensors).numpy(force=True)
    return [differs.nonzero()[0], *arrays]


def _as_array(column: ArrayLike) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return column
    return as_tensor("a field of the result", column).numpy(force=True)


def _are_host_bytes(words: Tensor, sent: Tensor) -> bool:
    return sent.is_cpu and words.is_cpu and words.dtype == sent.dtype == torch.int8


def _distances(words: Tensor, sent: Tensor) -> ArrayLike:
    """How many values differ in each row."""
    if not _are_host_bytes(words, sent):
        return (words.to(sent.device) != sent).sum(1)
    return row_distances(words.contiguous().numpy(), sent.contiguous().numpy())
