"""Scratch memory seen as rows of vectors."""

import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.types import Integer, Type
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, type_callable
from numpy.typing import DTypeLike

from torchpolar.runtime.vector.host import NATIVE_LANES
from torchpolar.runtime.vector.small import BYTE_LANES
from torchpolar.runtime.vector.types import (
    Builder,
    Context,
    Lanes,
    LanesType,
    RowsType,
    Typed,
    Typing,
    Value,
    Values,
    broadcast,
    check_bounds,
)

_LINE = 64  # bytes in a cache line


def scratch(rows: int, lanes: Lanes, dtype: DTypeLike) -> np.ndarray:
    """Uninitialised float32, int32 or int8 memory that a kernel opens with `rows_of`."""
    # The spare elements let `rows_of` align the data, and keep blocks out of one cache set.
    return np.empty((lanes.blocks, rows * lanes.count + _LINE), dtype)


def item_size(kind: RowsType) -> int:
    return kind.dtype.bitwidth // 8


class Fields(NamedTuple):
    """Of a value of `RowsType`. Numba's own proxy goes through memory, and is slow to compile."""

    data: Value
    start: Value
    stride: Value
    blocks: Value
    size: Value


def fields_of(builder: Builder, value: Value) -> Fields:
    return Fields(*(builder.extract_value(value, at) for at in range(len(Fields._fields))))


def starting_at(builder: Builder, value: Value, start: Value) -> Value:
    return builder.insert_value(value, start, Fields._fields.index("start"))


def row_offset(builder: Builder, rows: Fields, kind: RowsType, row: Value) -> Value:
    return builder.add(rows.start, builder.mul(row, row.type(kind.lanes)))


def element_pointer(
    context: Context, builder: Builder, rows: Fields, offset: Value, count: int = 1
) -> Value:
    check_bounds(context, builder, offset, count, rows.size)
    return builder.gep(rows.data, [offset], inbounds=True)


def row_pointer(
    context: Context, builder: Builder, kind: RowsType, value: Value, row: Value
) -> Value:
    rows = fields_of(builder, value)
    first = element_pointer(
        context, builder, rows, row_offset(builder, rows, kind, row), kind.lanes
    )
    return builder.bitcast(first, kind.vector.llvm.as_pointer())


def _lane_pointer(
    context: Context, builder: Builder, kind: RowsType, value: Value, row: Value, lane: Value
) -> Value:
    """The address of a lane, counted across blocks."""
    rows = fields_of(builder, value)
    if kind.blocked:
        lanes = lane.type(kind.lanes)
        skipped = builder.mul(builder.udiv(lane, lanes), rows.stride)
        lane = builder.add(skipped, builder.urem(lane, lanes))
    return element_pointer(
        context, builder, rows, builder.add(row_offset(builder, rows, kind, row), lane)
    )


@intrinsic
def rows_of(typing: Typing, memory: types.Array, lanes: LanesType) -> Typed:
    """The rows of the first block of `memory`, which `scratch` made for the same `lanes`."""
    kind = RowsType(memory.dtype, lanes.lanes, lanes.blocked)

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        array = context.make_array(memory)(context, builder, values[0])
        address = builder.ptrtoint(array.data, cgutils.intp_t)
        padding = builder.and_(builder.neg(address), address.type(_LINE - 1))
        skipped = builder.udiv(padding, address.type(item_size(kind)))
        blocks, stride = cgutils.unpack_tuple(builder, array.shape)
        size = builder.sub(array.nitems, address.type(_LINE))
        rows = Fields(builder.gep(array.data, [skipped]), address.type(0), stride, blocks, size)
        return cgutils.pack_struct(builder, rows)

    return kind(memory, lanes), lower


@type_callable(operator.getitem)
def _type_load(context: Typing) -> Callable[..., Type | None]:
    return lambda rows, row: rows.vector if isinstance(rows, RowsType) else None


@type_callable(operator.setitem)
def _type_store(context: Typing) -> Callable[..., Type | None]:
    def typer(rows: Type, row: Type, value: Type) -> Type | None:
        if isinstance(rows, RowsType) and (value == rows.vector or value in types.number_domain):
            return types.none
        return None

    return typer


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _load(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.load(row_pointer(context, builder, signature.args[0], values[0], row), align=1)


@lower_builtin(operator.setitem, RowsType, types.Integer, types.Any)
def _store(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
    kind, row_kind, value_kind = signature.args
    row = context.cast(builder, values[1], row_kind, types.intp)
    vector = broadcast(context, builder, values[2], value_kind, kind.vector)
    builder.store(vector, row_pointer(context, builder, kind, values[0], row), align=1)
    return context.get_dummy_value()


@intrinsic
def advance(typing: Typing, kind: RowsType, count: Integer) -> Typed:
    """The view that starts `count` rows later."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        rows = fields_of(builder, values[0])
        return starting_at(builder, values[0], row_offset(builder, rows, kind, values[1]))

    return kind(kind, types.intp), lower


def forbid_unrolling(builder: Builder) -> None:
    """Emit nothing that LLVM may copy. Unrolled loops over blocks only double the compile time."""
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent", "nounwind"))


@intrinsic
def block(typing: Typing, kind: RowsType, number: Integer) -> Typed:
    """The same rows in another block."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        rows = fields_of(builder, values[0])
        start = builder.add(rows.start, builder.mul(values[1], rows.stride))
        if kind.blocked:
            forbid_unrolling(builder)
        return starting_at(builder, values[0], start)

    return kind(kind, types.intp), lower


@intrinsic
def block_count(typing: Typing, kind: RowsType) -> Typed:
    """The number of blocks; the constant 1 for rows without blocks, so loops over it vanish."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        rows = fields_of(builder, values[0])
        return rows.blocks if kind.blocked else cgutils.intp_t(1)

    return types.intp(kind), lower


@intrinsic
def has_blocks(typing: Typing, kind: RowsType) -> Typed:
    """A `Switch`, so that a helper's code for several blocks is compiled only where it may run."""
    if kind.blocked:
        return types.boolean(kind), lambda *_: cgutils.true_bit
    return types.none(kind), lambda context, *_: context.get_dummy_value()


@intrinsic
def block_rows(typing: Typing, kind: RowsType) -> Typed:
    """How many rows after a row its like in the next block comes."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.udiv(fields_of(builder, values[0]).stride, cgutils.intp_t(kind.lanes))

    return types.intp(kind), lower


@intrinsic
def widen(typing: Typing, kind: RowsType) -> Typed:
    """The view in which neighbouring narrow rows are joined to fill a register."""
    native = BYTE_LANES if kind.dtype == types.int8 else NATIVE_LANES
    wide = kind if kind.blocked else RowsType(kind.dtype, max(kind.lanes, native), False)
    return wide(kind), lambda context, builder, signature, values: values[0]


@intrinsic
def get_lane(typing: Typing, kind: RowsType, row: Integer, lane: Integer) -> Typed:
    """One element of a row. Lanes count on through the blocks."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.load(_lane_pointer(context, builder, kind, *values))

    return kind.dtype(kind, types.intp, types.intp), lower


@intrinsic
def set_lane(typing: Typing, kind: RowsType, row: Integer, lane: Integer, value: Type) -> Typed:
    """Store one element of a row. Lanes count on through the blocks."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        element = context.cast(builder, values[3], value, kind.dtype)
        builder.store(element, _lane_pointer(context, builder, kind, *values[:3]))

    return types.none(kind, types.intp, types.intp, value), lower
