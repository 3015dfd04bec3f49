"""SC decoding as tensor operations.

Tensors are `[positions, frames]`, so that each half of a node is contiguous, and decided bits
are signs ±1, so that XOR is a product.
"""

import torch
from torch import Tensor

from torchpolar.decoders.rules import check, signs_of
from torchpolar.decoders.schedule import CHECK, COMBINE, PARITY, RATE_0, REPETITION, VARIABLE


def decode_signs(channel: Tensor, steps: list[list[int]], exact: bool) -> Tensor:
    """LLRs `[n, frames]` to the codeword's signs."""
    llr = {len(channel): channel}
    words: list[Tensor] = []  # of the subtrees that are finished
    for operation, size, _ in steps:
        if operation == CHECK:
            a, b = llr[size].chunk(2)
            llr[size // 2] = check(a, b, exact)
        elif operation == VARIABLE:
            a, b = llr[size].chunk(2)
            llr[size // 2] = torch.addcmul(b, a, words[-1])
        elif operation == COMBINE:
            right, left = words.pop(), words.pop()
            words.append(torch.cat([left * right, right]))
        elif operation == RATE_0:
            words.append(channel.new_ones(()).expand(size, channel.shape[1]))
        elif operation == REPETITION:
            words.append(signs_of(llr[size].sum(0)).expand(size, -1))
        else:
            words.append(_parity_word(llr[size]) if operation == PARITY else signs_of(llr[size]))
    return words[0]


def _parity_word(llr: Tensor) -> Tensor:
    """The hard decisions, with the least reliable one flipped if their parity is odd."""
    signs = signs_of(llr)
    weakest = llr.abs().min(0, keepdim=True).indices
    return signs.scatter(0, weakest, signs.gather(0, weakest) * signs.prod(0))
