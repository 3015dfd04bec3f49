"""Moving values between the lanes of rows."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.types import Integer
from numba.core.typing import Signature
from numba.extending import intrinsic

from torchpolar.runtime.vector.host import PERMUTE_LANES
from torchpolar.runtime.vector.lanes import permute
from torchpolar.runtime.vector.rows import (
    Fields,
    element_pointer,
    fields_of,
    forbid_unrolling,
    item_size,
    row_offset,
    row_pointer,
    starting_at,
)
from torchpolar.runtime.vector.types import (
    INT32,
    Builder,
    Context,
    RowsType,
    Typed,
    Typing,
    Value,
    Values,
    VectorType,
    broadcast,
    constant,
    shuffle,
)

_GROUP = 16  # bytes within which a register is cheap to shuffle


def _gather(
    context: Context, builder: Builder, kind: RowsType, rows: Fields, row: Value, order: Value
) -> Value:
    """`take` from blocks, lane by lane."""
    vector, first = kind.vector.llvm(ir.Undefined), row_offset(builder, rows, kind, row)
    stride = broadcast(context, builder, rows.stride, types.intp, _indices(kind))
    lanes = constant([kind.lanes] * kind.lanes)
    skipped = builder.mul(builder.udiv(order, lanes), stride)
    offsets = builder.add(skipped, builder.urem(order, lanes))
    for lane in map(INT32, range(kind.lanes)):
        offset = builder.zext(builder.extract_element(offsets, lane), cgutils.intp_t)
        element = builder.load(element_pointer(context, builder, rows, builder.add(first, offset)))
        vector = builder.insert_element(vector, element, lane)
    return vector


def _blend(
    context: Context, builder: Builder, kind: RowsType, value: Value, row: Value, order: Value
) -> Value:
    """`take` from blocks, by a permute of each."""
    rows = fields_of(builder, value)
    owner = builder.udiv(order, constant([kind.lanes] * kind.lanes))

    def permuted(number: Value) -> Value:
        own = starting_at(builder, value, builder.add(rows.start, builder.mul(number, rows.stride)))
        pointer = row_pointer(context, builder, kind, own, row)
        return permute(builder, builder.load(pointer, align=1), order)

    found = cgutils.alloca_once_value(builder, permuted(cgutils.intp_t(0)))
    with cgutils.for_range(builder, rows.blocks, start=cgutils.intp_t(1)) as loop:
        forbid_unrolling(builder)
        number = broadcast(context, builder, loop.index, types.intp, _indices(kind))
        is_here = builder.icmp_signed("==", owner, number)
        builder.store(builder.select(is_here, permuted(loop.index), builder.load(found)), found)
    return builder.load(found)


def _indices(kind: RowsType) -> VectorType:
    return VectorType(types.int32, kind.lanes)


@intrinsic
def take(typing: Typing, kind: RowsType, row: Integer, order: VectorType) -> Typed:
    """The vector whose lane i is lane `order[i]` of a row, counted through the blocks."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        if not kind.blocked:
            pointer = row_pointer(context, builder, kind, *values[:2])
            return permute(builder, builder.load(pointer, align=1), values[2])
        rows, found = fields_of(builder, values[0]), cgutils.alloca_once(builder, kind.vector.llvm)
        if not PERMUTE_LANES:
            return _gather(context, builder, kind, rows, *values[1:])
        are_few = builder.icmp_signed("<=", rows.blocks, cgutils.intp_t(kind.lanes // 2))
        with builder.if_else(are_few) as (few, many):
            with few:
                builder.store(_blend(context, builder, kind, *values), found)
            with many:
                builder.store(_gather(context, builder, kind, rows, *values[1:]), found)
        return builder.load(found)

    return kind.vector(kind, types.intp, order), lower


def _zip_rounds(builder: Builder, rows: list[Value], unit: int) -> list[Value]:
    """Transpose the squares whose entries are `unit` neighbouring lanes of these rows."""
    count, lanes = len(rows), rows[0].type.count
    entries = [(lane // unit, lane % unit) for lane in range(lanes)]
    low = [(at - at % count + at % count // 2) * unit + own + at % 2 * lanes for at, own in entries]
    halves = low, [index + count // 2 * unit for index in low]
    for _ in range(count.bit_length() - 1):
        pairs = zip(rows[: count // 2], rows[count // 2 :], strict=True)
        rows = [shuffle(builder, a, half, b) for a, b in pairs for half in halves]
    return rows


@intrinsic
def transpose(typing: Typing, kind: RowsType) -> Typed:
    """Transpose, in place, the square formed by the first rows."""
    side = min(kind.lanes, _GROUP // item_size(kind))

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        rows = map(cgutils.intp_t, range(kind.lanes))
        pointers = [row_pointer(context, builder, kind, values[0], row) for row in rows]
        square = []
        for first in range(0, kind.lanes, side):
            group = [builder.load(pointer, align=1) for pointer in pointers[first : first + side]]
            square += _zip_rounds(builder, group, 1)
        for first in range(side):
            group = _zip_rounds(builder, square[first::side], side)
            for vector, pointer in zip(group, pointers[first::side], strict=True):
                builder.store(vector, pointer, align=1)

    return types.none(kind), lower
