"""Explicit vector instructions for Numba kernels. No other package touches LLVM.

A *vector* is a register of float32, int32, int8 or boolean lanes with Python's operators; a scalar
operand is broadcast, and `>>` shifts in zeros. *Rows* are a view of scratch memory in which
`rows[i]` loads or stores one vector. The number of lanes is part of both types, so a kernel is
written once and compiled for each `Lanes` value that it is called with.
"""

from torchpolar.runtime.vector.frames import load, pack_word, prefetch, store, unpack_word
from torchpolar.runtime.vector.host import NATIVE_LANES, PERMUTE_LANES
from torchpolar.runtime.vector.lanes import (
    any_lane,
    first_lane,
    group_max,
    group_min,
    halves,
    join,
    lane_bits,
    lane_count,
    lane_index,
    lookup,
    lowest_bit,
    reduce_max,
    reduce_min,
    reduce_sum,
    repeat,
    splat,
)
from torchpolar.runtime.vector.moves import take, transpose
from torchpolar.runtime.vector.operators import (
    as_float,
    as_int,
    maximum,
    minimum,
    multiply_add,
    multiply_high,
    select,
    sqrt,
    to_float,
    to_int,
)
from torchpolar.runtime.vector.rows import (
    advance,
    block,
    block_count,
    block_rows,
    get_lane,
    has_blocks,
    rows_of,
    scratch,
    set_lane,
    widen,
)
from torchpolar.runtime.vector.small import (
    BYTE_LANES,
    BYTE_LIMIT,
    add_saturating,
    from_byte,
    low_byte,
)
from torchpolar.runtime.vector.sorting import upper_half
from torchpolar.runtime.vector.types import Array, Lanes, Rows, Vector

__all__ = [
    "BYTE_LANES",
    "BYTE_LIMIT",
    "NATIVE_LANES",
    "PERMUTE_LANES",
    "Array",
    "Lanes",
    "Rows",
    "Vector",
    "add_saturating",
    "advance",
    "any_lane",
    "as_float",
    "as_int",
    "block",
    "block_count",
    "block_rows",
    "first_lane",
    "from_byte",
    "get_lane",
    "group_max",
    "group_min",
    "halves",
    "has_blocks",
    "join",
    "lane_bits",
    "lane_count",
    "lane_index",
    "load",
    "lookup",
    "low_byte",
    "lowest_bit",
    "maximum",
    "minimum",
    "multiply_add",
    "multiply_high",
    "pack_word",
    "prefetch",
    "reduce_max",
    "reduce_min",
    "reduce_sum",
    "repeat",
    "rows_of",
    "scratch",
    "select",
    "set_lane",
    "splat",
    "sqrt",
    "store",
    "take",
    "to_float",
    "to_int",
    "transpose",
    "unpack_word",
    "upper_half",
    "widen",
]
