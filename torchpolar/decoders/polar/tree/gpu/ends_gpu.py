"""Reading the channel's LLRs, with rate matching undone on the way."""

import triton
import triton.language as tl
from triton.language import tensor

from torchpolar.decoders.common.llr_gpu import saturate
from torchpolar.decoders.polar.tree.gpu.tables import Ends

_LARGEST_TERM = tl.constexpr(1e24)


@triton.jit
def number(code: tensor, field: tl.constexpr) -> tensor:
    return tl.load(code + field)


@triton.jit
def array(code: tensor, field: tl.constexpr) -> tensor:
    return code + tl.load(code + field)


@triton.jit
def open_ends(code: tensor) -> Ends:
    """The first eight fields of `tables.of`."""
    sizes = number(code, 0), number(code, 1), number(code, 2), number(code, 3), number(code, 4)
    return Ends(*sizes, array(code, 5), array(code, 6), array(code, 7))


@triton.jit
def receive(
    frames: tensor, present: tensor, positions: tl.tuple, ends: Ends, llr_max: tensor
) -> tuple[tl.tuple, tensor]:
    """Saturated LLRs of the mother word, as `adapter.combine` gives them, and where any was NaN.

    `frames` points at the frames' rows. All of `positions` are read before any is waited for.
    """
    invalid = present & (positions[0] < 0)
    llr = [invalid.to(tl.float32) for _ in positions]
    for copy in range(ends.copies):
        sums: tl.tuple = ()
        for part in tl.static_range(len(positions)):
            source = tl.load(ends.sources + copy * ends.length + positions[part])
            term = tl.load(frames + source, present & (source < ends.n), 0).to(tl.float32)
            invalid |= term != term
            term = tl.where(source > ends.n, _LARGEST_TERM, tl.where(term != term, 0.0, term))
            sums += (llr[part] + saturate(term, _LARGEST_TERM),)
        llr = sums
    return [saturate(part, llr_max) for part in llr], invalid
