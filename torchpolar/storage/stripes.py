"""What every code for stripes of blocks does: encode, update and repair, in place."""

import functools
import hashlib
from collections.abc import Iterable

import numpy as np
from torch import Tensor

from torchpolar.codes.constraints import index_mask
from torchpolar.codes.value import CodeValue
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike
from torchpolar.storage.bytefield import eliminate
from torchpolar.storage.schedule import Schedule, Sum

MAX_BLOCKS = 256
_CACHED_SCHEDULES = 512


class DataLossError(ValueError):
    """What survives does not determine what was lost."""


class StripeCode(CodeValue):
    """A systematic code whose symbols are blocks of bytes. It is an immutable, hashable value.

    A stripe is uint8 `[..., n, bytes]`, a NumPy array or a CPU tensor, and changes in place.

    Attributes:
        data_positions: The k blocks that hold the data.
        parity_positions: The other blocks, ascending.
    """

    data_positions: tuple[int, ...]
    parity_positions: tuple[int, ...]
    _parity: np.ndarray  # `[k, n − k]`: the factor of each data block in each parity block
    _checks: np.ndarray
    _length: int

    def _define(self, parity: np.ndarray, data_positions: Iterable[int]) -> None:
        data, n = tuple(map(int, data_positions)), sum(parity.shape)
        others = tuple(sorted(set(range(n)) - set(data)))
        checks = np.zeros((len(others), n), np.uint8)
        checks[:, data], checks[:, others] = parity.T, np.eye(len(others), dtype=np.uint8)
        digest = hashlib.sha256(f"{type(self).__name__} {data}".encode() + checks.tobytes())
        vars(self).update(data_positions=data, parity_positions=others, _checks=checks, _length=n)
        vars(self).update(_parity=parity.astype(np.uint8), _digest=digest.hexdigest())

    @property
    def n(self) -> int:
        """The blocks of a stripe."""
        return self._length

    @property
    def k(self) -> int:
        """The data blocks of a stripe."""
        return len(self.data_positions)

    @property
    def distance(self) -> int:
        """Any loss of fewer blocks than this is repaired."""
        raise NotImplementedError

    def encode(self, stripes: ArrayLike) -> None:
        """Fill the parity blocks from the data blocks."""
        self._encoder.run(_as_blocks("stripes", stripes, self._length))

    def update(self, stripes: ArrayLike, indices: Iterable[int], blocks: ArrayLike) -> None:
        """Write `blocks`, `[..., len(indices), bytes]`, as the data blocks with these indices.

        Indices run from 0 to k − 1. Only those blocks, and the parities that depend on them, are
        read and written.
        """
        chosen = _as_indices("indices", indices, self.k)
        old = _as_blocks("stripes", stripes, self.n)
        new = _as_blocks("blocks", blocks, len(chosen), written=False)
        if new.shape != (expected := (*old.shape[:-2], len(chosen), old.shape[-1])):
            raise ValueError(f"blocks must have shape {list(expected)}, got {list(new.shape)}")
        new = new.copy() if np.may_share_memory(old, new) else np.require(new, None, ["C", "W"])
        _updater(self, chosen).run(old, new)

    def repair(
        self, stripes: ArrayLike, lost: Iterable[int], wanted: Iterable[int] | None = None
    ) -> None:
        """Rebuild the `lost` blocks, or only those of them that are `wanted`.

        It reads only `blocks_to_read`. A `DataLossError` leaves the stripes as they were.
        """
        array = _as_blocks("stripes", stripes, self.n)
        repairer(self, *self._losses(lost, wanted), True)[0].run(array)

    def blocks_to_read(
        self, lost: Iterable[int], wanted: Iterable[int] | None = None
    ) -> tuple[int, ...]:
        """The surviving blocks that `repair` needs."""
        return repairer(self, *self._losses(lost, wanted), True)[1]

    def can_repair(self, lost: Iterable[int]) -> bool:
        """Whether the other blocks determine these."""
        gone = self._losses(lost, None)[0]
        return len(eliminate(self._checks[:, gone], list(range(len(gone))))[1]) == len(gone)

    def xors(self, indices: Iterable[int] | None = None) -> int:
        """The XORs of blocks that `encode` takes for a stripe, or `update` for these indices."""
        if indices is None:
            return self._encoder.xors
        return _updater(self, _as_indices("indices", indices, self.k)).xors

    def _encoding(self) -> list[Sum]:
        return self._product(self._parity, [*self.data_positions], [*self.parity_positions])

    def _product(self, matrix: np.ndarray, sources: list[int], targets: list[int]) -> list[Sum]:
        """Sums that write sources·matrix to the targets."""
        raise NotImplementedError

    def _change(self, matrix: np.ndarray, old: list[int], parities: list[int]) -> list[Sum]:
        """Sums that add (old + fresh)·matrix to the parities."""
        raise NotImplementedError

    def _fewest_reads(self, rules: np.ndarray, spare: np.ndarray) -> np.ndarray:
        """Add `spare` checks to the `rules`, so that together they touch few blocks."""
        return rules

    def _losses(
        self, lost: Iterable[int], wanted: Iterable[int] | None
    ) -> tuple[tuple[int, ...], tuple[int, ...]]:
        gone = tuple(sorted(_as_indices("lost", lost, self._length)))
        if wanted is None:
            return gone, gone
        return gone, tuple(sorted(set(gone) & set(_as_indices("wanted", wanted, self._length))))

    @functools.cached_property
    def _encoder(self) -> Schedule:
        return Schedule(self.n, self._encoding(), unroll=True)


def check_code(code: object) -> StripeCode:
    if not isinstance(code, StripeCode):
        raise TypeError(
            f"code must come from design_stripes, XorStripes or ReedSolomonStripes, got "
            f"{type(code).__name__}"
        )
    return code


def check_sizes(n: object, k: object, most: int = MAX_BLOCKS) -> tuple[int, int]:
    n = arguments.integer("n", n, 2, most)
    return n, arguments.integer("k", k, 1, n - 1)


@functools.lru_cache(_CACHED_SCHEDULES)
def repairer(
    code: StripeCode, lost: tuple[int, ...], wanted: tuple[int, ...], thrifty: bool
) -> tuple[Schedule, tuple[int, ...]]:
    """The schedule of a repair, and the blocks it reads, which only if `thrifty` it tries to cut.

    Gaussian elimination finds, for each lost block, a check that holds no other lost one.
    """
    parities = [position for position in code.parity_positions[::-1] if position not in lost]
    rows, pivots = eliminate(code._checks, [*lost, *parities])
    solved = [position for position in pivots if position in lost]
    alone = np.count_nonzero(rows[: len(solved)][:, list(lost)], axis=1) == 1
    if missing := sorted(set(wanted) - set(np.array(solved)[alone].tolist())):
        raise DataLossError(
            f"with the blocks {list(lost)} lost, the others do not determine {missing}"
        )
    rules = rows[[solved.index(position) for position in wanted]]
    if thrifty and wanted:
        rules = code._fewest_reads(rules, rows[len(solved) :])
    read = [position for position in np.flatnonzero(rules.any(0)).tolist() if position not in lost]
    return Schedule(code.n, code._product(rules[:, read].T, read, list(wanted))), tuple(read)


@functools.lru_cache(_CACHED_SCHEDULES)
def _updater(code: StripeCode, indices: tuple[int, ...]) -> Schedule:
    old, matrix = [code.data_positions[index] for index in indices], code._parity[list(indices)]
    writes = [(position, {code.n + number: 1}) for number, position in enumerate(old)]
    touched = matrix.any(0)
    parities = np.array(code.parity_positions)[touched].tolist()
    return Schedule(code.n + len(old), code._change(matrix[:, touched], old, parities) + writes)


def _as_indices(name: str, value: Iterable[int], count: int) -> tuple[int, ...]:
    """Distinct indices in their order. A stripe takes microseconds, so plain ints skip NumPy."""
    indices = tuple(value) if np.iterable(value) else value
    if isinstance(indices, tuple):
        plain = {index for index in indices if type(index) is int and 0 <= index < count}
        if len(plain) == len(indices):
            return indices
    index_mask(name, indices, count)
    return tuple(map(int, indices))


def _as_blocks(
    name: str, value: Tensor | np.ndarray, blocks: int, written: bool = True
) -> np.ndarray:
    if type(value) is not np.ndarray:
        if not (value.is_cpu if isinstance(value, Tensor) else isinstance(value, np.ndarray)):
            kind = f"one on {value.device}" if isinstance(value, Tensor) else type(value).__name__
            raise TypeError(f"{name} must be a NumPy array or a CPU tensor, got {kind}")
        value = value.detach().numpy() if isinstance(value, Tensor) else np.asarray(value)
    if value.dtype.char != "B":
        raise TypeError(f"{name} must hold uint8, got {value.dtype}")
    if value.ndim < 2 or value.shape[-2] != blocks:
        raise ValueError(f"{name} must have shape [..., {blocks}, bytes], got {list(value.shape)}")
    if written and not value.flags.carray and value.size:
        if not value.flags.writeable:
            raise ValueError(f"{name} changes in place, so it must be writable")
        axes = zip(value.shape, value.strides, strict=True)
        repeats = any(size > 1 and step == 0 for size, step in axes)
        if repeats or (value.shape[-1] > 1 and value.strides[-1] != 1):
            raise ValueError(
                f"{name} must have separate blocks of neighbouring bytes, got strides "
                f"{list(value.strides)}"
            )
    return value
