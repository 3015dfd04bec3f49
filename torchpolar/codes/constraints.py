"""Dynamic frozen symbols: each is the XOR of some earlier symbols of u."""

import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import row_reduce
from torchpolar.codes.kernels.transform import Transform
from torchpolar.runtime import arguments


@dataclasses.dataclass(frozen=True, eq=False)
class Constraints:
    """u[positions[d]] = rows[d]·u. Positions ascend, and rows name information symbols only."""

    positions: np.ndarray
    rows: np.ndarray

    def __len__(self) -> int:
        return len(self.positions)

    def as_mapping(self) -> dict[int, tuple[int, ...]]:
        terms = (tuple(np.flatnonzero(row).tolist()) for row in self.rows)
        return dict(zip(self.positions.tolist(), terms, strict=True))

    @classmethod
    def parse(cls, given: object, unfrozen: np.ndarray) -> "Constraints":
        """From a user's mapping, whose terms may be frozen symbols too."""
        given, length = {} if given is None else given, len(unfrozen)
        if not isinstance(given, Mapping):
            raise TypeError(
                "constraints must map frozen indices to earlier indices, such as {5: [3]}; "
                f"got {type(given).__name__}"
            )
        gf2.check_matrix_size("the matrix of constraints", len(given), length)
        keys = {arguments.integer("a key of constraints", key, 0, length - 1): key for key in given}
        positions = np.array(sorted(keys), np.int64)
        rows = np.zeros((len(positions), length), np.int8)
        for row, position in zip(rows, positions.tolist(), strict=True):
            terms = index_mask(f"constraints[{position}]", given[keys[position]], length)
            if unfrozen[position]:
                raise ValueError(f"constraints has the key {position}, which is not frozen")
            if terms[position:].any():
                raise ValueError(f"constraints[{position}] must hold only indices below {position}")
            row[:] = (terms & unfrozen) ^ np.bitwise_xor.reduce(rows[terms[positions]], axis=0)
        kept = rows.any(1)
        return cls(positions[kept], rows[kept])


def constraints_from_checks(
    checks: np.ndarray, transform: Transform | None = None
) -> dict[int, np.ndarray]:
    """The frozen symbols of the code with this parity-check matrix `[rows, n]`, and their terms.

    The checks on u are reduced until each ends at a symbol of its own, which it then freezes.
    """
    transform = transform or Transform.arikan(checks.shape[1])
    on_u = transform.checks_on_u(torch.from_numpy(checks)).numpy()
    rows = row_reduce(on_u[:, ::-1])[0][:, ::-1]
    return {int(ones[-1]): ones[:-1] for ones in map(np.flatnonzero, rows)}


def live_positions(
    unfrozen: np.ndarray,
    dynamic: Constraints,
    order: Tensor | None = None,
    transform: Transform | None = None,
) -> np.ndarray:
    """Which bits of x are not 0 in every word; or with `order`, which symbols of x[order]·F^⊗m.

    Bit b of each integer here is one of 63 random words, so it errs with a chance of 2^−63.
    """
    symbols = np.random.default_rng(0).integers(2**63, size=len(unfrozen)) * unfrozen
    symbols[dynamic.positions] = [np.bitwise_xor.reduce(symbols[row != 0]) for row in dynamic.rows]
    if transform is not None and not transform.is_arikan:
        bits = (symbols >> np.arange(63)[:, None] & 1).astype(np.int8)
        return transform(torch.from_numpy(bits)).any(0).numpy() != 0
    words = gf2.polar_transform(torch.from_numpy(symbols))
    return (words if order is None else gf2.polar_transform(words[order])).numpy() != 0


def index_mask(name: str, indices: object, length: int) -> np.ndarray:
    """A user's distinct indices as a mask."""
    if isinstance(indices, Tensor):
        indices = indices.tolist()
    if isinstance(indices, str | bytes | dict) or not isinstance(indices, Iterable):
        raise TypeError(f"{name} must be a collection of indices, got {type(indices).__name__}")
    what = f"an index in {name}"
    if not (isinstance(indices, np.ndarray) and indices.ndim == 1 and indices.dtype.kind == "i"):
        indices = np.array(
            [arguments.integer(what, one, 0, length - 1) for one in indices], np.int64
        )
    for extreme in (indices.min(initial=0), indices.max(initial=0)):
        arguments.integer(what, extreme, 0, length - 1)
    counts = np.bincount(indices, minlength=length)
    if counts.max() > 1:
        raise ValueError(f"{name} holds the index {counts.argmax()} more than once")
    return counts > 0
