"""Sums of blocks, ready to run in place on stripes."""

import collections
import functools
import itertools
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from torchpolar.algebra.xor_program import XorProgram
from torchpolar.runtime.threads import for_each_slice
from torchpolar.runtime.vector.octets import TILE_BYTES, UnrolledXors, scale_tables
from torchpolar.storage.bytefield import products
from torchpolar.storage.sums_jit import MORE, run_sums, run_unrolled, scratch_for

Sum: TypeAlias = tuple[int, dict[int, int]]
"""The slot that is written, and the factor of each slot that is read."""

_MAX_UNROLLED_TERMS = 2**11
_SLICE_BYTES = 2**21  # about 0.1 ms of work, the least that pays for waking a thread
_NOTHING_FRESH = np.empty((0, 0, 0), np.uint8)


class Schedule:
    """Sums in order. Slots from `blocks` on are temporaries, and each is written before it is read.

    Args:
        blocks: Those of a stripe, and then the fresh ones that `run` is given.
        sums: None of them empty.
        unroll: Make machine code for these sums alone, where they are XORs without fresh blocks.
    """

    def __init__(self, blocks: int, sums: Sequence[Sum], unroll: bool = False) -> None:
        rows = []
        for target, terms in sums:
            rows += [[source, factor, MORE] for source, factor in terms.items()]
            rows[-1][-1] = target
        self._blocks = blocks
        self._terms = np.array(rows, np.int32).reshape(-1, 3)
        self._tiles = max(0, max((target + 1 for target, _ in sums), default=0) - blocks)
        self._factors = self._unrolled = None
        if any(factor != 1 for _, factor, _ in rows):
            self._factors = _factors()
        elif unroll and len(rows) <= _MAX_UNROLLED_TERMS:
            self._unrolled = UnrolledXors(blocks, sums)
        self.xors = len(rows) - len(sums)
        self._written = sorted({target for target, _ in sums if target < blocks})
        self._read = sorted({source for source, _, _ in rows if source < blocks})

    def run(self, stripes: np.ndarray, fresh: np.ndarray = _NOTHING_FRESH) -> None:
        """Both are uint8 `[..., blocks, bytes]` with neighbouring bytes, and of one length."""
        if stripes.ndim == 2:
            stripes, fresh = stripes[None], fresh if fresh is _NOTHING_FRESH else fresh[None]
        if stripes.ndim > 3:
            for number, part in enumerate(stripes):
                self.run(part, fresh if fresh is _NOTHING_FRESH else fresh[number])
        elif stripes.size <= _SLICE_BYTES and stripes.shape[2] % TILE_BYTES == 0:
            self._run_tiles(stripes, fresh)
        elif stripes.size:
            count, blocks, length = stripes.shape
            least = max(1, _SLICE_BYTES // (blocks * max(length, TILE_BYTES)))
            for_each_slice(
                lambda part: self._run_slice(stripes[part], fresh[part]), count, least, 16 * least
            )

    def _run_tiles(self, stripes: np.ndarray, fresh: np.ndarray) -> None:
        if self._unrolled is None or not run_unrolled(
            stripes, self._unrolled.address, self._blocks
        ):
            run_sums(stripes, fresh, self._terms, scratch_for(self._tiles), self._factors)

    def _run_slice(self, stripes: np.ndarray, fresh: np.ndarray) -> None:
        """What is left after the whole tiles runs on a padded copy."""
        self._run_tiles(stripes, fresh)
        count, blocks, length = stripes.shape
        if rest := length % TILE_BYTES:
            padded = np.empty((count, blocks + fresh.shape[1], TILE_BYTES), np.uint8)
            read = [slot for slot in self._read if slot < blocks]
            padded[:, read, :rest] = stripes[:, read, -rest:]
            if fresh.size:
                padded[:, blocks:, :rest] = fresh[:, :, -rest:]
            self._run_tiles(padded, _NOTHING_FRESH)
            stripes[:, self._written, -rest:] = padded[:, self._written, :rest]


def sums_of(
    program: XorProgram, sources: Sequence[int], targets: Sequence[int], blocks: int
) -> list[Sum]:
    """A program from slots to slots, written in the order of `targets`.

    A value that is used once joins the sum that uses it, so it never leaves its register.
    """
    uses = collections.Counter(itertools.chain(*program.steps, program.outputs))
    slots, sums, temporaries = dict(enumerate(sources)), list[Sum](), itertools.count(blocks)

    def emit(value: int, target: int) -> None:
        terms, pending = dict[int, int](), [value]
        while pending:
            one = pending.pop()
            if one not in slots and (one == value or uses[one] == 1):
                pending += program.steps[one - program.inputs][::-1]
                continue
            if one not in slots:
                emit(one, next(temporaries))
            if not terms.pop(slots[one], 0):
                terms[slots[one]] = 1
        sums.append((target, terms))
        slots.setdefault(value, target)

    for output, target in zip(program.outputs, targets, strict=True):
        if output is None:
            sums.append((target, {target: 0}))
        else:
            emit(output, target)
    return sums


@functools.cache
def _factors() -> np.ndarray:
    return scale_tables(products())
