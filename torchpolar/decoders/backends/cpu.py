"""The numba back end: slices of a batch, on the threads of our own pool."""

import dataclasses
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.backends.backend import Backend, restore_shape
from torchpolar.decoders.backends.decodable import Decodable
from torchpolar.decoders.backends.rows import Outputs
from torchpolar.decoders.results import Candidates, Decoded
from torchpolar.runtime.arrays import ArrayLike
from torchpolar.runtime.threads import for_each_slice
from torchpolar.runtime.torch_private import tree_map
from torchpolar.runtime.vector import NATIVE_LANES

_SLICE_UPDATES = 2**20  # about 0.1 ms of work, the least that pays for waking a thread
_LONG_SLICE, _SLOW_SLICE = 2**27, 2**30  # updates: the most wanted, and too many to await Ctrl-C
_SLICE_VALUES = 2**21  # bounds the copy of a slice that is not contiguous float32
_COMPILED_TYPES = (torch.float32, torch.int8)


class Numba(Backend):
    name = "numba"

    def refusal(self, decoder: Decodable, llr: Tensor) -> str | None:
        if not llr.is_cpu:
            return f"needs llr on the CPU, got device {llr.device}"
        return super().refusal(decoder, llr)

    def message(self, decoder: Decodable, llr: Tensor) -> Tensor:
        rows = self.outputs(decoder, llr, 0).message
        message = torch.from_numpy(
            rows if llr.ndim == 2 else rows.reshape(*llr.shape[:-1], rows.shape[1])
        )
        return message if decoder._adapter is None else decoder._adapter.message(message)

    def decode(self, decoder: Decodable, llr: Tensor) -> Decoded:
        decoded = self.outputs(decoder, llr, decoder._length).as_decoded(decoder._counters)
        return decoder._as_sent(restore_shape(decoded, llr))

    def candidates(self, decoder: Decodable, llr: Tensor) -> Candidates:
        return decoder._as_sent(restore_shape(decoder._list_compiled(_mother(decoder, llr)), llr))

    def in_slices(
        self,
        decoder: Decodable,
        mother: Tensor,
        run: Callable[[np.ndarray, slice], bool],
        quantised: bool = False,
        at_most: int = _SLICE_VALUES,
    ) -> None:
        """Call `run` on every slice of frames, as float32 or `quantised` rows. False means NaN."""
        frames, quantiser = _as_rows(mother), decoder._quantiser if quantised else None

        def run_slice(part: slice) -> None:
            channel = _contiguous(frames[part])
            rows = channel if quantiser is None else quantiser.rows(channel)
            if rows is None or not run(rows, part):
                decoder._refuse_nan(mother)

        least, most, worst = decoder._notes.get("slices") or _plan_slices(decoder)
        slow = min(len(frames), most) * worst > _SLOW_SLICE
        for_each_slice(run_slice, len(frames), least, min(most, at_most), slow=slow)

    def outputs(self, decoder: Decodable, llr: Tensor, code_bits: int) -> Outputs:
        """The rows of the mother code, with all the bits of its word or none."""
        frames = llr.numel() // decoder._sizes[0]
        outputs = Outputs.empty(frames, decoder._sizes[1], code_bits, len(decoder._counters))

        def run(channel: np.ndarray, part: slice) -> bool:
            whole = len(channel) == frames
            return decoder._decode_compiled(channel, outputs if whole else outputs.rows(part))

        self.in_slices(decoder, _mother(decoder, llr), run, quantised=True)
        return outputs


class NumbaFromAfar(Backend):
    """For a decoder that has no other back end, and LLRs on another device or in a graph."""

    name = "numba"

    def decode(self, decoder: Decodable, llr: Tensor) -> Decoded:
        here = llr.detach().cpu()
        invalid = here.isnan()
        decoder._check_values(here := here.masked_fill(invalid, 0))
        found = NUMBA.decode(decoder, here)
        found = dataclasses.replace(found, success=found.success & ~invalid.any(-1))
        return tree_map(lambda tensor: tensor.to(llr.device), found)


def _mother(decoder: Decodable, llr: Tensor) -> Tensor:
    """int8 stays so, unless repeated bits must be added up."""
    is_direct = decoder._adapter is None and (decoder._quantiser is None or llr.dtype == torch.int8)
    return llr if is_direct else decoder._mother_llrs(llr)


def _plan_slices(decoder: Decodable) -> tuple[int, int, int]:
    """The least and the most frames in a slice, and the updates of a bad frame."""
    usual, worst = decoder._effort()
    updates = max(1, decoder._frame_updates * usual)
    least = max(1, _SLICE_UPDATES // updates)
    least += -least % max(decoder._tile_frames, NATIVE_LANES if least > NATIVE_LANES // 4 else 1)
    most = min(32 * least, _LONG_SLICE // updates, _SLICE_VALUES // decoder._length)
    return decoder._notes.setdefault("slices", (least, max(least, most), updates * worst))


def _as_rows(llr: Tensor) -> ArrayLike:
    """One frame a row: in NumPy, whose calls are cheaper, if compiled code takes the dtype."""
    rows = llr.numpy(force=True) if llr.dtype in _COMPILED_TYPES else llr.detach()
    return rows if rows.ndim == 2 else rows.reshape(-1, rows.shape[-1])


def _contiguous(frames: ArrayLike) -> np.ndarray:
    if isinstance(frames, np.ndarray):
        return np.ascontiguousarray(frames)
    return frames.to(torch.float32).contiguous().numpy()


NUMBA, NUMBA_FROM_AFAR = Numba(), NumbaFromAfar()
