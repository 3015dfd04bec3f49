"""Vectors of int8: saturating sums, conversions, and reordering by run-time indices."""

from llvmlite import ir
from numba import types

from torchpolar.runtime.vector.host import PERMUTE_LANES
from torchpolar.runtime.vector.operators import binary_function, conversion, extreme
from torchpolar.runtime.vector.types import (
    Builder,
    Value,
    call,
    shuffle,
)

BYTE_LANES = 32
"""int8 lanes that kernels work on at a time."""

BYTE_LIMIT = 127
"""Sums stay within ± this, so that a negation never overflows."""

_GROUP = 16  # bytes that x86 reorders at a time
_SHUFFLE = {16: "llvm.x86.ssse3.pshuf.b.128", 32: "llvm.x86.avx2.pshuf.b"}


def _filled(like: Value, value: int) -> Value:
    return ir.Constant(like.type, [like.type.element(value)] * like.type.count)


def _add_saturating(builder: Builder, left: Value, right: Value) -> Value:
    total = call(builder, f"llvm.sadd.sat.v{left.type.count}i8", left.type, left, right)
    return extreme(builder, ">", total, _filled(total, -BYTE_LIMIT))


add_saturating = binary_function(_add_saturating)
low_byte = conversion(types.int8, lambda builder, value, kind: builder.trunc(value, kind))
from_byte = conversion(types.int32, lambda builder, value, kind: builder.zext(value, kind))


def permute_bytes(builder: Builder, vector: Value, order: Value) -> Value:
    """IR for `result[i] = vector[order[i]]`, on up to `BYTE_LANES` lanes."""
    assert PERMUTE_LANES
    lanes = vector.type.count
    width = max(lanes, _GROUP)
    order = shuffle(builder, order, [lane % lanes for lane in range(width)])
    groups = [
        shuffle(builder, vector, [(first + lane % _GROUP) % lanes for lane in range(width)])
        for first in range(0, lanes, _GROUP)
    ]
    taken = [call(builder, _SHUFFLE[width], order.type, group, order) for group in groups]
    if len(taken) == 1:
        return shuffle(builder, taken[0], range(lanes))
    return builder.select(builder.icmp_signed("<", order, _filled(order, _GROUP)), *taken)
