"""A table of sums, or its unrolled form, run on each tile of each stripe."""

import numpy as np

from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.vector import Array
from torchpolar.runtime.vector.octets import (
    LINE_BYTES,
    TILE_BYTES,
    call_unrolled,
    read_tile,
    scale,
    write_tile,
    zero_tile,
)

SOURCE, FACTOR, TARGET = range(3)  # the columns of the table, which has a row for each term
MORE = -1  # the target of a term that does not end its sum


def scratch_for(tiles: int) -> np.ndarray:
    return np.empty(tiles * TILE_BYTES + LINE_BYTES, np.uint8)


@inline
def _start(array: Array) -> np.intp:
    return np.intp(array.ctypes.data)


@inline
def _tile(array: Array, stripe: int, block: int, offset: int) -> int:
    """An address. NUMBA_BOUNDSCHECK checks the read of its last byte; otherwise LLVM drops that."""
    array[stripe, block, offset + TILE_BYTES - 1]
    return _start(array) + stripe * array.strides[0] + offset + block * array.strides[1]


@inline
def _address(slot: int, stripes: Array, fresh: Array, spare: Array, stripe: int, at: int) -> int:
    """Slots number the blocks of a stripe, then its fresh blocks, then tiles of scratch."""
    if slot < stripes.shape[1]:
        return _tile(stripes, stripe, slot, at)
    slot -= stripes.shape[1]
    if slot < fresh.shape[1]:
        return _tile(fresh, stripe, slot, at)
    first = (-_start(spare) & (LINE_BYTES - 1)) + (slot - fresh.shape[1]) * TILE_BYTES
    spare[first + TILE_BYTES - 1]
    return _start(spare) + first


@compiled
def run_sums(stripes: Array, fresh: Array, terms: Array, scratch: Array, factors: Array) -> None:
    """Works on the whole tiles of `[stripes, blocks, bytes]`. Without `factors`, all are 1."""
    for stripe in range(len(stripes)):
        for offset in range(0, stripes.shape[2] - TILE_BYTES + 1, TILE_BYTES):
            total = zero_tile()
            for term in range(len(terms)):
                source, target = terms[term, SOURCE], terms[term, TARGET]
                tile = read_tile(_address(source, stripes, fresh, scratch, stripe, offset))
                if factors is not None:
                    tile = scale(tile, _start(factors) + terms[term, FACTOR] * factors.shape[1])
                total ^= tile
                if target != MORE:
                    write_tile(_address(target, stripes, fresh, scratch, stripe, offset), total)
                    total = zero_tile()


@compiled
def run_unrolled(stripes: Array, code: int, blocks: int) -> bool:
    """Declines blocks that start within a cache line, for which the table is twice as fast."""
    if (_start(stripes) | stripes.strides[0] | stripes.strides[1]) % LINE_BYTES:
        return False
    length = stripes.shape[2] & -TILE_BYTES
    for stripe in range(len(stripes) if length else 0):
        _tile(stripes, stripe, blocks - 1, length - TILE_BYTES)  # the last that the code touches
        call_unrolled(code, _tile(stripes, stripe, 0, 0), stripes.strides[1], length)
    return True
