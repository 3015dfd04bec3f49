"""The two ends of a polar code: from the message to the mother code, and on to the channel."""

import math
from collections.abc import Collection, Iterable, Sequence, Sized

import numpy as np
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import as_matrix, inverse
from torchpolar.codes.constraints import index_mask
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Indices, Matrix


class RateMatching:
    """Which bits of the mother word are sent, and in what order: bit i is x[positions[i]].

    Of the others, shortened ones are 0 and punctured ones unknown. Position j is sent
    `copies[j]` times. With the kernels' sizes as `digits`, the first copies come in digit-reversed
    order, which becomes a part of `interleaver`.
    """

    def __init__(
        self,
        length: int,
        shortened: Indices,
        punctured: Indices,
        interleaver: Indices | None,
        repeated: Indices = (),
        digits: Sequence[int] = (),
    ) -> None:
        self.shortened = index_mask("shortened", shortened, length)
        self.punctured = index_mask("punctured", punctured, length)
        if len(both := np.flatnonzero(self.shortened & self.punctured)):
            raise ValueError(f"position {both[0]} is both shortened and punctured")
        self.sent = ~(self.shortened | self.punctured)
        self.repeated = [
            arguments.integer("an index in repeated", one, 0, length - 1) for one in repeated
        ]
        if unsent := [position for position in self.repeated if not self.sent[position]]:
            raise ValueError(f"position {unsent[0]} is repeated, but also shortened or punctured")
        self.positions = np.append(np.flatnonzero(self.sent), np.array(self.repeated, np.int64))
        self.copies = np.bincount(self.positions, minlength=length)
        gf2.check_matrix_size("the table of repeated positions", self.copies.max(), length)
        self.n = len(self.positions)
        self.interleaver = permutation("interleaver", interleaver, self.n)
        if digits:
            order = self.reversal(digits)[self.interleaver or slice(None)]
            self.interleaver = permutation("interleaver", order, self.n)
        if self.interleaver:
            self.positions = self.positions[self.interleaver]
        self.sends_each_once = bool((self.copies == 1).all())
        self.moves_bits = not self.sends_each_once or bool(self.interleaver)

    def reversal(self, digits: Sequence[int]) -> np.ndarray:
        """The interleaver that sends the first copies in digit-reversed order."""
        order, places = digit_reversal(digits), np.cumsum(self.sent) - 1
        return np.append(places[order[self.sent[order]]], np.arange(places[-1] + 1, self.n))


def digit_reversal(digits: Sequence[int]) -> np.ndarray:
    """The indices whose digits have these bases, with the first digit changing fastest.

    >>> digit_reversal([2, 3]).tolist()
    [0, 3, 1, 4, 2, 5]
    """
    return np.arange(math.prod(digits)).reshape(digits).T.ravel()


class MessageMap:
    """An invertible matrix that the message is multiplied by before it enters the mother code."""

    def __init__(self, matrix: Matrix, k: int) -> None:
        self.matrix = as_matrix("message_map", matrix)
        if self.matrix.shape != (k, k):
            raise ValueError(f"message_map must have shape {[k, k]}, got {list(self.matrix.shape)}")
        self.inverse = inverse("message_map", self.matrix)


def permutation(name: str, given: Indices | None, length: int) -> list[int]:
    """A user's order of 0 to `length` − 1; empty if it is None or changes nothing."""
    if given is None:
        return []
    given = sized(name, given)
    if len(given) != length or (length and not index_mask(name, given, length).all()):
        raise ValueError(f"{name} must hold 0 to {length - 1}, got {len(given)} indices")
    order = [int(index) for index in given]
    return order if order != sorted(order) else []


def sized(name: str, indices: Indices) -> Collection[int] | Tensor | np.ndarray:
    """A collection of indices whose length can be taken before it is checked."""
    if not isinstance(indices, Iterable):
        raise TypeError(f"{name} must be a collection of indices, got {type(indices).__name__}")
    return indices if isinstance(indices, Sized) else list(indices)
