"""What SC does at each kind of leaf, as tensor operations."""

import torch
from torch import Tensor

from torchpolar.decoders.common.llr import flip_at, signs_of
from torchpolar.decoders.polar.tree.schedule import PARITY, RATE_0, REPETITION, Schedule
from torchpolar.decoders.polar.tree.tensors import walk


def decide_leaf(operation: int, llr: Tensor, start: int) -> tuple[Tensor, None]:
    """The signs of a leaf's likeliest word."""
    if operation == RATE_0:
        return llr.new_ones(()).expand_as(llr), None
    if operation == REPETITION:
        return signs_of(llr.sum(0)).expand_as(llr), None
    signs = signs_of(llr)
    if operation != PARITY:
        return signs, None
    weakest = llr.abs().min(0, keepdim=True).indices
    return flip_at(signs, weakest, signs.prod(0, keepdim=True)), None


def trace_signs(
    channel: Tensor, flips: Tensor, schedule: Schedule, exact: bool
) -> tuple[Tensor, Tensor]:
    """The codeword's signs and the leaves' margins, deciding against `flips` `[any, frames]`."""
    seen: list[Tensor] = []

    def leaf(operation: int, llr: Tensor, start: int) -> tuple[Tensor, None]:
        word, _ = decide_leaf(operation, llr, start)
        if operation != RATE_0 and len(flips):
            word = torch.where((flips == start).any(0), -word, word)
        seen.append(llr * word)
        return word, None

    return walk(channel, schedule, exact, leaf), torch.cat(seen)
