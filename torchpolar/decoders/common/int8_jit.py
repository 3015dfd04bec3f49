"""The steps of the tree on int8 LLRs, and the quantiser that makes them.

Decided bits stay in int32 words, and are taken a byte at a time.
"""

from torchpolar.algebra.packed import bit_of, word_of
from torchpolar.decoders.common.llr_jit import saturate
from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.vector import (
    BYTE_LIMIT,
    Array,
    Lanes,
    Rows,
    Vector,
    add_saturating,
    any_lane,
    as_int,
    lane_count,
    lane_index,
    load,
    low_byte,
    repeat,
    select,
    store,
    take,
    to_float,
    to_int,
    widen,
)

_ROUNDER = 1.5 * 2**23  # a float32 sum with it has the nearest integer in its lowest bits


@compiled
def quantise(llr: Array, out: Array, per_step: float, lanes: Lanes) -> bool:
    """Round `llr·per_step` into `out`, both of whole vectors. Returns False on NaN."""
    invalid = lane_index(lanes) < 0
    for row in range(len(llr)):
        values = load(llr, row, 0, lanes)
        invalid |= values != values
        store(out, row, 0, low_byte(as_int(saturate(values * per_step, BYTE_LIMIT) + _ROUNDER)))
    return not any_lane(invalid)


@inline
def byte_at(bits: Rows, position: int) -> Vector:
    """Each lane's eight bits from `position` on, as far as they are in its word."""
    return low_byte(bits[word_of(position)] >> bit_of(position))


@inline
def _variable_rows(
    child: Rows, node: Rows, half: int, bits: Rows, start: int, order: Vector | None
) -> None:
    span = lane_count(child) // lane_count(bits)
    position = to_int(to_float(lane_index(child)) / lane_count(bits))
    if order is not None:
        sources = repeat(order, child) + position * lane_count(bits)
    count, per_byte = half // span, min(half, 8) // span
    for byte in range((half + 7) >> 3):
        left, bit = repeat(byte_at(bits, start + 8 * byte), child), low_byte(1 << position)
        for row in range(byte * per_byte, (byte + 1) * per_byte):
            if order is None:
                a, b = node[row], node[count + row]
            else:
                a, b = take(node, row, sources), take(node, count + row, sources)
            child[row] = add_saturating(b, select(left & bit == 0, a, -a))
            bit <<= span


@inline
def variable_bytes(
    child: Rows, node: Rows, half: int, bits: Rows, start: int, order: Vector | None
) -> None:
    """`variable_step` with sums that saturate."""
    if half * lane_count(child) >= lane_count(widen(child)):
        _variable_rows(widen(child), widen(node), half, bits, start, order)
    else:
        _variable_rows(child, node, half, bits, start, order)
