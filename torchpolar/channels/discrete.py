"""The binary symmetric and binary erasure channels."""

import math
from typing import ClassVar

import torch
from torch import Tensor

from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import as_bits, at_least_float32, like_input
from torchpolar.runtime.options import OptionModule, checked
from torchpolar.runtime.random import hits_like
from torchpolar.runtime.typing import ArrayT


class _DiscreteChannel(OptionModule):
    """Each bit is hit with some probability, and its LLR is ± one of two values."""

    _assignable: ClassVar = {"probability": checked(arguments.real, 0, 1)}

    def __init__(self, probability: float) -> None:
        super().__init__()
        self.probability = probability

    def forward(self, bits: ArrayT, *, generator: torch.Generator | None = None) -> ArrayT:
        """Bits `[..., n]` to LLRs of at least float32. A float is P(bit = 1)."""
        sent = as_bits("bits", bits)
        signs = 1 - 2 * at_least_float32(sent)
        return like_input(self._llr(signs, hits_like(sent, self.probability, generator)), bits)

    def _llr(self, signs: Tensor, hit: Tensor) -> Tensor:
        raise NotImplementedError

    def extra_repr(self) -> str:
        return f"probability={self.probability}"


class BSC(_DiscreteChannel):
    """Flips each bit with this `probability` p. The LLRs are ±ln((1 − p) / p).

    >>> BSC(0.0)(torch.tensor([0, 1]))
    tensor([inf, -inf])
    """

    def _llr(self, signs: Tensor, hit: Tensor) -> Tensor:
        p = self.probability
        if p in (0, 1):
            return _certain(signs)
        return torch.where(hit, -signs, signs) * (math.log1p(-p) - math.log(p))


class BEC(_DiscreteChannel):
    """Erases each bit with this `probability`. The LLRs are 0 for an erasure, else ±inf.

    >>> BEC(1.0)(torch.tensor([0, 1]))
    tensor([0., 0.])
    """

    def _llr(self, signs: Tensor, hit: Tensor) -> Tensor:
        return _certain(signs.masked_fill(hit, 0))


def _certain(signs: Tensor) -> Tensor:
    """±inf by sign, and 0 for 0. The gradient is zero, never NaN."""
    return signs.masked_fill(signs > 0, math.inf).masked_fill(signs < 0, -math.inf)
