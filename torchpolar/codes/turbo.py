"""Turbo codes."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.convolutional import (
    ConvolutionalCode,
    polynomial,
    puncturing_pattern,
    repeated,
    with_octal_text,
)
from torchpolar.codes.interleavers import as_permutation, spread_interleaver
from torchpolar.codes.structured import StructuredCode, stored_arguments
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import on_device
from torchpolar.runtime.files import Fields


class TurboCode(StructuredCode):
    """Two equal recursive systematic codes, the second of which encodes the interleaved message.

    Each step sends the message bit and the two parities. Then come the tail of the first encoder
    and that of the second. The default polynomials are those of LTE.

    Args:
        k: Message bits.
        feedback, forward: The parity is forward(D) / feedback(D), as in `ConvolutionalCode`.
        interleaver: For each input of the second encoder, which message bit it is; by default
            `spread_interleaver(k)`.
        termination: "terminated", "tail-biting" or "truncated", for both encoders.
        puncturing: A pattern, repeated over the whole word. [1, 1, 0, 1, 0, 1] gives rate ½.

    >>> TurboCode(40).n
    132
    """

    constituent: ConvolutionalCode
    puncturing: tuple[int, ...]
    _order: np.ndarray
    _sources: np.ndarray  # each sent bit's index in the two constituents' words, end to end

    def __init__(
        self,
        k: int,
        *,
        feedback: int | str = 0o13,
        forward: int | str = 0o15,
        interleaver: Iterable[int] | None = None,
        termination: str = "terminated",
        puncturing: Iterable[int] | None = None,
    ) -> None:
        k = arguments.integer("k", k, 1)
        taps = polynomial("feedback", feedback), polynomial("forward", forward)
        constituent = ConvolutionalCode(k, taps, feedback=feedback, termination=termination)
        order = as_permutation(spread_interleaver(k) if interleaver is None else interleaver, k)
        steps, tail = 2 * np.arange(k)[:, None], np.arange(2 * k, constituent.n)
        sources = np.concatenate(
            [(steps + np.array([0, 1, constituent.n + 1])).ravel(), tail, tail + constituent.n]
        )
        pattern = puncturing_pattern(puncturing)
        sources = sources[repeated(pattern, len(sources))]
        if len(sources) < k:
            raise ValueError(f"puncturing leaves {len(sources)} bits, fewer than k = {k}")
        vars(self).update(_order=order, _sources=sources)
        self._define(len(sources), k, constituent=constituent, puncturing=pattern)

    @property
    def interleaver(self) -> tuple[int, ...]:
        """For each input of the second encoder, which message bit it is."""
        return tuple(self._order.tolist())

    def _encode(self, bits: Tensor) -> Tensor:
        order, sources = (on_device(one, bits.device) for one in (self._order, self._sources))
        both = torch.stack([bits, bits.index_select(-1, order)], dim=-2)
        return self.constituent._encode(both).flatten(-2).index_select(-1, sources)

    def to_dict(self) -> Fields:
        """The code as plain data, for JSON or a checkpoint."""
        feedback, forward = self.constituent.generators
        return {
            "type": "turbo",
            "k": self.k,
            "feedback": f"{feedback:o}",
            "forward": f"{forward:o}",
            "interleaver": list(self.interleaver),
            "termination": self.constituent.termination,
            "puncturing": list(self.puncturing),
        }

    @classmethod
    def from_dict(cls, fields: Fields) -> "TurboCode":
        """The inverse of `to_dict`."""
        required, optional = (
            {"k", "feedback", "forward", "interleaver"},
            {"termination", "puncturing"},
        )
        return cls(**with_octal_text(stored_arguments("turbo", fields, required, optional)))
