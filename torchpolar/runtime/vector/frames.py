"""Vector access to callers' arrays, which are C-contiguous with one frame a row."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.types import Integer
from numba.core.typing import Signature
from numba.extending import intrinsic

from torchpolar.runtime.vector.types import (
    INT32,
    Builder,
    Context,
    Laned,
    Typed,
    Typing,
    Value,
    Values,
    VectorType,
    call,
    check_bounds,
)

_BYTES = ir.VectorType(ir.IntType(8), 32)
_BITS = ir.VectorType(ir.IntType(1), 32)


def _pointer(
    context: Context, builder: Builder, signature: Signature, values: Values, vector: ir.VectorType
) -> Value:
    """The address of `vector` at `array[frame, column]`, the first three arguments."""
    kind = signature.args[0]
    assert (kind.ndim, kind.layout) == (2, "C")
    array = context.make_array(kind)(context, builder, values[0])
    frame, column = values[1:3]
    frames, columns = cgutils.unpack_tuple(builder, array.shape)
    check_bounds(context, builder, frame, 1, frames)
    check_bounds(context, builder, column, vector.count, columns)
    first = builder.gep(array.data, [builder.add(builder.mul(frame, columns), column)])
    return builder.bitcast(first, vector.as_pointer())


@intrinsic
def load(typing: Typing, array: types.Array, frame: Integer, column: Integer, like: Laned) -> Typed:
    """The vector that starts at `array[frame, column]`, with the lanes of `like`."""
    vector = VectorType(array.dtype, like.lanes)

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.load(_pointer(context, builder, signature, values, vector.llvm), align=1)

    return vector(array, types.intp, types.intp, like), lower


@intrinsic
def store(
    typing: Typing, array: types.Array, frame: Integer, column: Integer, vector: VectorType
) -> Typed:
    """Write a vector from `array[frame, column]` on."""
    assert array.dtype == vector.dtype

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        builder.store(
            values[3], _pointer(context, builder, signature, values, vector.llvm), align=1
        )

    return types.none(array, types.intp, types.intp, vector), lower


@intrinsic
def pack_word(typing: Typing, array: types.Array, frame: Integer, column: Integer) -> Typed:
    """The 32 int8 bits from `array[frame, column]` on as one word, the first bit lowest."""
    assert array.dtype == types.int8

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        bits = builder.load(_pointer(context, builder, signature, values, _BYTES), align=1)
        return builder.bitcast(builder.trunc(bits, _BITS), INT32)

    return types.int32(array, types.intp, types.intp), lower


@intrinsic
def unpack_word(
    typing: Typing, array: types.Array, frame: Integer, column: Integer, word: Integer
) -> Typed:
    """The inverse of `pack_word`."""
    assert array.dtype == types.int8

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        bits = builder.zext(builder.bitcast(values[3], _BITS), _BYTES)
        builder.store(bits, _pointer(context, builder, signature, values, _BYTES), align=1)

    return types.none(array, types.intp, types.intp, types.int32), lower


@intrinsic
def prefetch(typing: Typing, array: types.Array, offset: Integer) -> Typed:
    """Ask for the cache line `offset` bytes into an array. It need not exist."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        line = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [values[1]])
        call(builder, "llvm.prefetch.p0", ir.VoidType(), line, INT32(0), INT32(2), INT32(1))

    return types.none(array, types.intp), lower
