"""What is known of a frame beside its channel: a prior on the message, and a soft frozen mask.

Hints travel as further columns of the mother word's LLRs, so that chunks and retries, which pick
frames, keep them together.
"""

import functools
from typing import NamedTuple

import torch
from torch import Tensor

from torchpolar.codes.linear import as_linear
from torchpolar.codes.polar import PolarCode
from torchpolar.runtime.arrays import ArrayLike, as_bits, as_tensor, is_plain_cpu, refuse_nan

_FROZEN = 1e12  # the LLR of a symbol that is surely frozen


class Hints(NamedTuple):
    message: Tensor  # LLRs `[frames, k]`
    symbols: Tensor  # LLRs `[frames, length]` of u


def systematic_places(code: object) -> tuple[int, ...] | None:
    """The bits sent that are the message, if there are such, as `as_polar` may leave them."""
    if isinstance(code, PolarCode) and code._map is not None:
        return _unit_columns(code)
    return getattr(code, "systematic_positions", None)


@functools.lru_cache(maxsize=64)
def _unit_columns(code: PolarCode) -> tuple[int, ...] | None:
    return getattr(as_linear(code), "systematic_positions", None)


def checked_hint(
    name: str, value: ArrayLike | None, llr: Tensor, width: int, llr_max: float | None
) -> Tensor | None:
    """LLRs that saturate at `llr_max`, or else probabilities, for each frame of `llr`."""
    if value is None:
        return None
    hint = as_bits(name, value, width) if llr_max is None else as_tensor(name, value, width)
    if llr_max is not None and not hint.is_floating_point():
        raise TypeError(f"{name} must hold LLRs as real floats, got {hint.dtype}")
    frames = llr.shape[:-1]
    if hint.ndim > llr.ndim or any(
        size not in (1, wanted)
        for size, wanted in zip(hint.shape[-2::-1], frames[::-1], strict=False)
    ):
        raise ValueError(f"{name} must have shape {[*frames, width]}, got {list(hint.shape)}")
    if is_plain_cpu(hint):
        refuse_nan(name, hint)
    hint = hint.to(llr).expand(*frames, width)
    return hint if llr_max is None else hint.clamp(-llr_max, llr_max)


def with_hints(
    llr: Tensor, prior: Tensor | None, frozen: Tensor | None, k: int, length: int
) -> Tensor:
    """The columns to append."""
    pairs = (prior, k), (frozen, length)
    frames = llr.shape[:-1]
    return torch.cat(
        [llr.new_zeros(*frames, size) if one is None else one for one, size in pairs], -1
    )


def split_hints(llr: Tensor, length: int) -> tuple[Tensor, Hints | None]:
    """A symbol that is frozen with probability p, and else uniform, is 0 with (1 + p)/2."""
    if llr.shape[1] == length:
        return llr, None
    frozen = llr[:, -length:]
    symbols = torch.where(frozen >= 1, _FROZEN, 2 * frozen.masked_fill(frozen >= 1, 0).atanh())
    return llr[:, :length], Hints(llr[:, length:-length], symbols)
