"""SC decoding as tensor operations.

Tensors are `[positions, frames]`, so that each half of a node is contiguous, and decided bits
are signs ±1, so that XOR is a product.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from torchpolar.decoders.common.llr import check_halves, flip_at, signs_of, variable
from torchpolar.decoders.polar.tree.cosets import Cosets
from torchpolar.decoders.polar.tree.schedule import (
    CHECK,
    COMBINE,
    COSET,
    FEED,
    PARITY,
    RATE_0,
    REPETITION,
    VARIABLE,
    Schedule,
)


def walk(
    channel: Tensor,
    schedule: Schedule,
    exact: bool,
    leaf: Callable[..., Tensor],
    saturating: bool = False,
) -> Tensor:
    """LLRs `[n, frames]` to the codeword's signs, where `leaf(operation, llr, start)` decides.

    A rate-0 leaf's LLRs are stale unless the schedule computes them.
    """
    llr, cosets, coset = {len(channel): channel}, Cosets(schedule, channel), None
    words: list[Tensor] = []  # of the subtrees that are finished
    for operation, size, start in schedule.steps():
        if operation == CHECK:
            llr[size // 2] = check_halves(llr[size], exact)
        elif operation == VARIABLE:
            a, b = llr[size].chunk(2)
            llr[size // 2] = variable(a, b, words[-1], saturating)
        elif operation == COMBINE:
            right, left = words.pop(), words.pop()
            words.append(torch.cat([left * right, right]))
        elif operation == COSET:
            coset = cosets.open(size, start)
        elif operation == FEED:
            cosets.feed(words[-1], start)
        else:
            node = llr[size] if size in llr else channel[:size]
            word = leaf(operation, node if coset is None else node * coset, start)
            words.append(word if coset is None else word * coset)
            coset = None
    return words[0]


def decide_leaf(operation: int, llr: Tensor, start: int) -> Tensor:
    """The signs of a leaf's likeliest word."""
    if operation == RATE_0:
        return llr.new_ones(()).expand_as(llr)
    if operation == REPETITION:
        return signs_of(llr.sum(0)).expand_as(llr)
    signs = signs_of(llr)
    if operation != PARITY:
        return signs
    weakest = llr.abs().min(0, keepdim=True).indices
    return flip_at(signs, weakest, signs.prod(0, keepdim=True))


def trace_signs(
    channel: Tensor, flips: Tensor, schedule: Schedule, exact: bool
) -> tuple[Tensor, Tensor]:
    """The codeword's signs and the leaves' margins, deciding against `flips` `[any, frames]`."""
    seen: list[Tensor] = []

    def leaf(operation: int, llr: Tensor, start: int) -> Tensor:
        word = decide_leaf(operation, llr, start)
        if operation != RATE_0 and len(flips):
            word = torch.where((flips == start).any(0), -word, word)
        seen.append(llr * word)
        return word

    return walk(channel, schedule, exact, leaf), torch.cat(seen)
