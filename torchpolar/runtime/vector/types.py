"""The Numba types of vectors, rows and lane counts, and helpers that emit their IR."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

# Names for annotations. The values exist only inside compiled code.
Vector: TypeAlias = Any
Rows: TypeAlias = Any
Array: TypeAlias = Any

INT32 = ir.IntType(32)
ELEMENTS = {
    types.float32: ir.FloatType(),
    types.int32: INT32,
    types.int8: ir.IntType(8),
    types.boolean: ir.IntType(1),
}


class VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}x{lanes})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ELEMENTS[self.dtype], self.lanes)


class RowsType(types.Type):
    def __init__(self, dtype: Any, lanes: int, blocked: bool) -> None:
        self.dtype, self.lanes, self.blocked = dtype, lanes, blocked
        super().__init__(f"Rows({dtype}x{lanes}, blocked={blocked})")

    @property
    def vector(self) -> VectorType:
        return VectorType(self.dtype, self.lanes)


class LanesType(types.Type):
    def __init__(self, lanes: int, blocked: bool) -> None:
        self.lanes, self.blocked = lanes, blocked
        super().__init__(f"Lanes({lanes}, blocked={blocked})")


class Lanes:
    """A kernel argument that fixes the number of lanes, a power of two, at compile time.

    With `blocks`, a logical row is that many vectors, each in its own block of memory. The
    number of blocks is a run-time value, so one compilation serves them all.
    """

    def __init__(self, count: int, blocks: int | None = None) -> None:
        self.count, self.blocks = count, blocks or 1
        self._numba_type_ = LanesType(count, blocks is not None)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


@register_model(RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, rows: RowsType) -> None:
        # `start`, `stride` (from block to block) and `size` count elements from `data`.
        counts = [(name, types.intp) for name in ("start", "stride", "blocks", "size")]
        super().__init__(manager, rows, [("data", types.CPointer(rows.dtype)), *counts])


register_model(LanesType)(models.OpaqueModel)
typeof_impl.register(Lanes)(lambda value, context: value._numba_type_)
unbox(LanesType)(lambda kind, value, unboxer: NativeValue(unboxer.context.get_dummy_value()))


def constant(values: Iterable[int]) -> Any:
    """An int32 vector constant."""
    elements = [INT32(value) for value in values]
    return ir.Constant(ir.VectorType(INT32, len(elements)), elements)


def shuffle(builder: Any, first: Any, indices: Iterable[int], second: Any = None) -> Any:
    """The lanes at fixed `indices` of two vectors laid end to end."""
    return builder.shuffle_vector(first, first if second is None else second, constant(indices))


def broadcast(context: Any, builder: Any, value: Any, kind: Any, vector: VectorType) -> Any:
    """`value` as a `vector`: itself, or a scalar converted and copied into every lane."""
    if isinstance(kind, VectorType):
        return value
    scalar = context.cast(builder, value, kind, vector.dtype)
    first = builder.insert_element(ir.Constant(vector.llvm, ir.Undefined), scalar, INT32(0))
    return shuffle(builder, first, [0] * vector.lanes)


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call an LLVM intrinsic."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def check_bounds(context: Any, builder: Any, first: Any, count: int, size: Any) -> None:
    """Under NUMBA_BOUNDSCHECK=1, raise IndexError unless `count` elements from `first` exist."""
    if config.BOUNDSCHECK:
        for index in (first, builder.add(first, first.type(count - 1))):
            cgutils.do_boundscheck(context, builder, index, size)
