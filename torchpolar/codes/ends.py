"""The two ends of a polar code: from the message to the mother code, and on to the channel."""

from collections.abc import Iterable, Sized
from typing import Any

import numpy as np

from torchpolar.algebra.matrices import as_matrix, inverse
from torchpolar.codes.constraints import index_mask


class RateMatching:
    """Which bits of the mother word are sent, and in what order: bit i is x[positions[i]].

    Of the others, shortened ones are 0 and punctured ones unknown.
    """

    def __init__(self, length: int, shortened: Any, punctured: Any, interleaver: Any) -> None:
        self.shortened = index_mask("shortened", shortened, length)
        self.punctured = index_mask("punctured", punctured, length)
        if len(both := np.flatnonzero(self.shortened & self.punctured)):
            raise ValueError(f"position {both[0]} is both shortened and punctured")
        self.sent = ~(self.shortened | self.punctured)
        self.positions = np.flatnonzero(self.sent)
        self.n = len(self.positions)
        self.interleaver: list[int] = []
        if interleaver is not None:
            interleaver = sized("interleaver", interleaver)
            if not index_mask("interleaver", interleaver, self.n).all():
                raise ValueError(
                    f"interleaver must hold 0 to {self.n - 1}, got {len(interleaver)} indices"
                )
            order = [int(index) for index in interleaver]
            self.interleaver = order if order != sorted(order) else []
            self.positions = self.positions[order]
        self.moves_bits = self.n < length or bool(self.interleaver)


class MessageMap:
    """An invertible matrix that the message is multiplied by before it enters the mother code."""

    def __init__(self, matrix: Any, k: int) -> None:
        self.matrix = as_matrix("message_map", matrix)
        if self.matrix.shape != (k, k):
            raise ValueError(f"message_map must have shape {[k, k]}, got {list(self.matrix.shape)}")
        self.inverse = inverse("message_map", self.matrix)


def sized(name: str, indices: Any) -> Any:
    """A collection of indices whose length can be taken before it is checked."""
    if not isinstance(indices, Iterable):
        raise TypeError(f"{name} must be a collection of indices, got {type(indices).__name__}")
    return indices if isinstance(indices, Sized) else list(indices)
