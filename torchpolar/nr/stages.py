"""The stages of the chain, one at a time. `mother_code` gives the encoder between them."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from torchpolar.algebra.crc import CRC
from torchpolar.codes.encode import times
from torchpolar.codes.ends import RateMatching
from torchpolar.codes.polar import check_length
from torchpolar.decoders.common.adapter import combine, sources_of, take
from torchpolar.nr import sizes
from torchpolar.nr.construction import matching
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import as_bits, as_tensor, like_input, on_device
from torchpolar.runtime.typing import ArrayT


def attach_crc(bits: ArrayT, crc: str | int | CRC) -> ArrayT:
    """Bits `[..., a]` followed by their CRC (clause 5.1).

    >>> attach_crc(torch.tensor([1]), "CRC6")
    tensor([1, 1, 0, 0, 0, 0, 1])
    """
    given = as_bits("bits", bits)
    if given.is_floating_point() and given.frac().any():
        raise ValueError("bits must be 0 or 1; only a code's encode takes probabilities")
    checks = times(given, CRC.parse(crc).parity_matrix(_width("bits", given)))
    return like_input(torch.cat([given, checks.to(given.dtype)], dim=-1), bits)


def segment(payload: ArrayT, e: int) -> ArrayT:
    """UCI `[..., a]` that will be sent in e bits to `[..., blocks, k]`, each with its CRC."""
    bits = as_bits("payload", payload)
    blocks, size, crc = sizes.uci_blocks(_width("payload", bits), e)
    return like_input(attach_crc(into_blocks(bits, blocks, size), crc), payload)


def into_blocks(payload: Tensor, blocks: int, size: int) -> Tensor:
    """Clause 5.2.1 without the CRC: a leading zero fills what is missing."""
    return pad(payload, (blocks * size - payload.shape[-1], 0)).unflatten(-1, (blocks, size))


def rate_match(word: ArrayT, k: int, e: int, *, interleave: bool) -> ArrayT:
    """Mother words `[..., N]` of k bits with their CRC to `[..., e]` (clause 5.4.1).

    `interleave` adds the channel interleaver, as the uplink does.
    """
    values = as_tensor("word", word)
    positions = _matching(k, e, _width("word", values), "the length of word", interleave).positions
    return like_input(take(values, on_device(positions, values.device)), word)


def rate_recover(llr: ArrayT, k: int, n: int, *, interleave: bool) -> ArrayT:
    """LLRs `[..., e]` to those of the mother word, `[..., n]`; differentiable.

    Copies of a bit add up. A punctured bit gets 0, and a shortened one inf.
    """
    values = as_tensor("llr", llr)
    if not values.is_floating_point():
        raise TypeError(f"llr must hold real floats, got {values.dtype}")
    sources = sources_of(_matching(k, _width("llr", values), n, "n", interleave))
    return like_input(combine(values, on_device(sources, values.device)), llr)


def _matching(k: int, e: int, length: int, name: str, interleave: bool) -> RateMatching:
    rule = "no other mother code exists in TS 38.212 clause 5.3.1"
    length = sizes.by_rule(name, length, sizes.MIN_LENGTH, sizes.UPLINK_LENGTH, rule)
    k = arguments.integer("k", k, 1, check_length(length, name))
    uplink = arguments.flag("interleave", interleave)
    return RateMatching(length, **matching(k, sizes.check_e(e, k, not uplink), length, uplink))


def _width(name: str, values: Tensor) -> int:
    if values.ndim == 0:
        raise ValueError(f"{name} must have at least one dimension, got a scalar")
    return values.shape[-1]
