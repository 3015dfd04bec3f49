"""The polar code type."""

import functools
import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.crc import CRC
from torchpolar.codes.encode import check_matrix_size, encode, generator_matrix
from torchpolar.codes.layout import Layout
from torchpolar.codes.value import CodeValue
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike, as_bits, like_input
from torchpolar.runtime.files import check_fields

MAX_LENGTH = 2**20


class PolarCode(CodeValue):
    """The words x = u·F^⊗m, F = [[1, 0], [1, 1]], whose u is zero outside the information set.

    A code is an immutable, hashable value.

    Args:
        n: The length, a power of two from 2 to 2^20.
        info_set: The indices of u that carry the message and then its CRC, in any order.
        frozen_set: The other indices, as an alternative to `info_set`.
        crc: A name such as "CRC11", or a polynomial with its leading term such as 0xE21.
        systematic: Show the message and CRC in x instead of u.

    >>> code = PolarCode(8, [3, 5, 6, 7])
    >>> code.encode(torch.tensor([1, 0, 1, 1]))
    tensor([1, 0, 1, 0, 0, 1, 0, 1])
    """

    _layout: Layout
    _crc: CRC | None

    def __init__(
        self,
        n: int,
        info_set: Iterable[int] | ArrayLike | None = None,
        *,
        frozen_set: Iterable[int] | ArrayLike | None = None,
        crc: str | int | CRC | None = None,
        systematic: bool = False,
    ) -> None:
        n = check_length(n)
        if (info_set is None) == (frozen_set is None):
            raise TypeError("give exactly one of info_set and frozen_set")
        if frozen_set is None:
            unfrozen = _mask("info_set", info_set, n)
        else:
            unfrozen = ~_mask("frozen_set", frozen_set, n)
        check = None if crc is None else CRC.parse(crc)
        if check and check.length > unfrozen.sum():
            raise ValueError(
                f"info_set has {unfrozen.sum()} positions, too few for the {check.length} bits "
                f"of crc {check}"
            )
        layout = Layout(unfrozen, check, arguments.flag("systematic", systematic))
        definition = f"{check and check.polynomial} {layout.systematic}".encode()
        digest = hashlib.sha256(unfrozen.tobytes() + definition).hexdigest()
        vars(self).update(_layout=layout, _crc=check, _digest=digest)

    @property
    def n(self) -> int:
        """The number of transmitted bits."""
        return self._layout.length

    @property
    def k(self) -> int:
        """The number of message bits, without the CRC."""
        return self._layout.k

    @property
    def mother_length(self) -> int:
        """The length of u."""
        return self._layout.length

    @property
    def crc(self) -> CRC | None:
        """The CRC, with its `.length` and `.polynomial`."""
        return self._crc

    @property
    def systematic(self) -> bool:
        """Whether the codeword shows the message."""
        return self._layout.systematic

    @functools.cached_property
    def info_set(self) -> tuple[int, ...]:
        """The indices of u that are not frozen, ascending; they include the CRC."""
        return tuple(np.flatnonzero(self._layout.unfrozen).tolist())

    @functools.cached_property
    def frozen_set(self) -> tuple[int, ...]:
        """The frozen indices of u, ascending."""
        return tuple(np.flatnonzero(~self._layout.unfrozen).tolist())

    @property
    def systematic_positions(self) -> tuple[int, ...]:
        """The k positions of a systematic codeword that hold the message."""
        if not self.systematic:
            raise AttributeError("systematic_positions needs a code built with systematic=True")
        return tuple(self._layout.message_positions.tolist())

    @property
    def generator_matrix(self) -> Tensor:
        """The int8 matrix G, `[k, n]`, with `encode(message) = message·G` modulo 2."""
        return generator_matrix(self._layout, torch.device("cpu"))

    @property
    def parity_check_matrix(self) -> Tensor:
        """An int8 matrix H, `[n − k, n]`: a row for each frozen symbol, then each CRC bit."""
        check_matrix_size("the parity-check matrix", self.n - self.k, self.n)
        frozen = torch.from_numpy(np.equal.outer(self.frozen_set, np.arange(self.n)))
        rows = torch.cat([frozen.to(torch.int8), torch.from_numpy(self._layout.check_rows())])
        # A check on u is a check on x times the transpose of F^⊗m, which is its mirror image.
        on_u = len(frozen) if self.systematic else len(rows)
        rows[:on_u] = gf2.polar_transform(rows[:on_u].flip(-1)).flip(-1)
        return rows

    def encode(self, message: ArrayLike) -> Any:
        """Messages `[..., k]` to codewords `[..., n]`, on the same device.

        Signed and float dtypes are kept; bool and unsigned ones become int8. A float is
        P(bit = 1) of independent bits, and the result is differentiable in it.
        """
        return like_input(encode(self._layout, as_bits("message", message, self.k)), message)

    def to_dict(self) -> dict[str, Any]:
        """The code as plain data, for JSON or a checkpoint."""
        return {
            "type": "polar",
            "n": self.n,
            "crc": self.crc and f"0x{self.crc.polynomial:X}",
            "systematic": self.systematic,
            "info_set": list(self.info_set),
        }

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "PolarCode":
        """The inverse of `to_dict`."""
        check_fields("a polar code", fields, {"type", "n", "info_set"}, {"crc", "systematic"})
        arguments.choice("type", fields["type"], ["polar"])
        return cls(**{name: value for name, value in fields.items() if name != "type"})

    def __repr__(self) -> str:
        crc = f", crc={self.crc}" if self.crc else ""
        systematic = ", systematic" if self.systematic else ""
        return f"PolarCode(n={self.n}, k={self.k}{crc}{systematic}, id={self._digest[:8]})"


def check_length(n: Any, name: str = "n") -> int:
    """`n` as a legal length of a polar code."""
    n = arguments.integer(name, n, 2, MAX_LENGTH)
    if n & (n - 1):
        lower = 1 << (n.bit_length() - 1)
        raise ValueError(f"{name} must be a power of two, such as {lower} or {2 * lower}; got {n}")
    return n


def _mask(name: str, indices: Any, n: int) -> np.ndarray:
    if isinstance(indices, Tensor):
        indices = indices.tolist()
    if isinstance(indices, str | bytes | dict) or not isinstance(indices, Iterable):
        raise TypeError(f"{name} must be a collection of indices, got {type(indices).__name__}")
    if not (isinstance(indices, np.ndarray) and indices.ndim == 1 and indices.dtype.kind == "i"):
        checked = [arguments.integer(f"an index in {name}", index, 0, n - 1) for index in indices]
        indices = np.array(checked, np.int64)
    for extreme in (indices.min(initial=0), indices.max(initial=0)):
        arguments.integer(f"an index in {name}", extreme, 0, n - 1)
    counts = np.bincount(indices, minlength=n)
    if counts.max() > 1:
        raise ValueError(f"{name} holds the index {counts.argmax()} more than once")
    return counts > 0
