"""What decoders return. Fields are NumPy arrays when the input was one."""

from typing import TypeVar

import torch
from torch import Tensor

from torchpolar.runtime.arrays import result


@result
class Decoded:
    """A decoder's decisions.

    Attributes:
        message: int8 bits `[..., k]`, or int32 symbols of a Reed–Solomon code.
        codeword: The same, `[..., n]`. Where the CRC failed it is not `encode(message)`.
        success: bool `[...]`, True where no failure was detected.
        work: int64 counters `[...]` by name. `llr_updates` counts the evaluations of the rules
            f and g, for every path of a full list.
    """

    message: Tensor
    codeword: Tensor
    success: Tensor
    work: dict[str, Tensor]


@result
class Candidates:
    """A decoder's whole list of L words, likeliest first.

    Attributes:
        message: int8 `[..., L, k]`.
        codeword: int8 `[..., L, n]`.
        success: bool `[..., L]`, True where the word passes the CRC, or there is none.
        metric: float `[..., L]`, ascending. Under the exact rule it is −ln P(codeword | LLRs) as
            if all 2^n words were equally likely. Under min-sum it is the sum of |LLR| over the
            positions where the word differs from the hard decisions.
    """

    message: Tensor
    codeword: Tensor
    success: Tensor
    metric: Tensor


@result
class Soft:
    """A decoder's beliefs, as LLRs that include the channel's and saturate at `llr_max`.

    Attributes:
        message: float `[..., k]`.
        codeword: float `[..., n]`.
        confidence: float `[...]`, an estimate of the probability that the decoder's decision is
            right. It is calibrated for list and SC decoders, and only a score for the others.
    """

    message: Tensor
    codeword: Tensor
    confidence: Tensor


@result
class Trace:
    """What successive cancellation saw and chose at each symbol of u, frozen ones too.

    Attributes:
        llr: float `[..., mother_length]`, given the channel and the `bits` before it.
        bits: int8 `[..., mother_length]`, the values that were fed back.
    """

    llr: Tensor
    bits: Tensor


Found = TypeVar("Found", Decoded, Candidates)


def counter(value: int, llr: Tensor) -> Tensor:
    """A work counter that is the same for each of the frames `[frames, n]`."""
    return torch.full(llr.shape[:1], value, dtype=torch.int64, device=llr.device)
