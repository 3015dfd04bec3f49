"""Serially concatenated codes."""

import math
from collections.abc import Iterable

import numpy as np
from torch import Tensor

from torchpolar.codes.interleavers import as_permutation
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.structured import (
    StructuredCode,
    binary_part,
    check_length,
    stored_arguments,
)
from torchpolar.codes.symbols import from_bits, to_bits
from torchpolar.codes.value import MatrixCode
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import on_device
from torchpolar.runtime.files import Fields


class ConcatenatedCode(StructuredCode):
    """The bits of `depth` outer words, interleaved, are the messages of inner words.

    If each inner word carries one outer symbol, the distance is at least the product of the two.

    Args:
        outer: A binary code, or a `ReedSolomon`, whose symbols go most significant bit first.
        inner: A binary code.
        depth: The outer words in a frame; by default the fewest that fill whole inner words.
        interleaver: For each bit that enters the inner code, which bit of the outer words it is.

    >>> import torchpolar as tp
    >>> code = ConcatenatedCode(tp.ReedSolomon(15, 11), tp.hamming(3))
    >>> code.n, code.k
    (105, 44)
    """

    outer: MatrixCode
    inner: MatrixCode
    depth: int
    _symbol_bits: int
    _order: np.ndarray

    def __init__(
        self,
        outer: MatrixCode,
        inner: MatrixCode,
        *,
        depth: int | None = None,
        interleaver: Iterable[int] | None = None,
    ) -> None:
        size = outer.field.degree if isinstance(outer, ReedSolomon) else 1
        outer = outer if isinstance(outer, ReedSolomon) else binary_part("outer", outer)
        least = binary_part("inner", inner).k // math.gcd(outer.n * size, inner.k)
        depth = arguments.integer("depth", least if depth is None else depth, 1)
        if depth % least:
            raise ValueError(
                f"depth must be a multiple of {least}, to fill whole inner words; got {depth}"
            )
        between = check_length(depth * outer.n * size)
        order = np.arange(between) if interleaver is None else as_permutation(interleaver, between)
        vars(self).update(outer=outer, inner=inner, depth=depth, _symbol_bits=size, _order=order)
        self._define(between // inner.k * inner.n, depth * outer.k * size)

    def _encode(self, bits: Tensor) -> Tensor:
        size, messages = self._symbol_bits, bits.unflatten(-1, (self.depth, self.k // self.depth))
        if size == 1:
            words = self.outer.encode(messages)
        else:
            words = to_bits(self.outer.encode(from_bits(messages, size)), size)
        mixed = words.flatten(-2).index_select(-1, on_device(self._order, bits.device))
        return self.inner.encode(
            mixed.unflatten(-1, (self.n // self.inner.n, self.inner.k))
        ).flatten(-2)

    def to_dict(self) -> Fields:
        """The code as plain data, for JSON or a checkpoint."""
        parts = {"outer": self.outer.to_dict(), "inner": self.inner.to_dict()}
        order = self._order.tolist() if (np.diff(self._order) < 0).any() else None
        return {"type": "concatenated", **parts, "depth": self.depth, "interleaver": order}

    @classmethod
    def from_dict(cls, fields: Fields) -> "ConcatenatedCode":
        """The inverse of `to_dict`."""
        optional = {"depth", "interleaver"}
        return cls(**stored_arguments("concatenated", fields, {"outer", "inner"}, optional))
