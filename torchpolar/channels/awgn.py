"""The additive white Gaussian noise channel."""

from typing import Any, TypeAlias

import torch
from torch import Tensor, nn

from torchpolar.channels.noise_level import for_each_frame, noise_sigma
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike, as_bits, as_tensor, like_input
from torchpolar.runtime.random import normal_like

Level: TypeAlias = float | ArrayLike | None


class AWGN(nn.Module):
    """y = (1 − 2·bit) + σ·z with standard normal z, and LLR = 2·y / σ².

    Give the noise in one of three ways, here or in each call, where it may be a tensor with a
    value for each frame.

    Args:
        ebn0_db: Eb/N0 in dB, with σ² = 1 / (2·rate·Eb/N0).
        rate: Payload bits for each channel symbol: `code.rate` for BPSK.
        esn0_db: Es/N0 in dB, with σ² = 1 / (2·Es/N0).
        sigma: The standard deviation in each real dimension.

    >>> channel = AWGN(ebn0_db=0.0, rate=0.5)
    >>> channel.sigma, channel(torch.zeros(3, 8)).shape
    (1.0, torch.Size([3, 8]))
    """

    def __init__(
        self,
        *,
        ebn0_db: float | None = None,
        rate: float | None = None,
        esn0_db: float | None = None,
        sigma: float | None = None,
    ) -> None:
        super().__init__()
        self._rate = None if rate is None else arguments.real("rate", rate, 1e-9, 64)
        levels = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "sigma": sigma}
        self.sigma = noise_sigma(levels, self._rate)

    @property
    def rate(self) -> float | None:
        """Payload bits for each channel symbol."""
        return self._rate

    def forward(
        self,
        bits: ArrayLike,
        *,
        ebn0_db: Level = None,
        esn0_db: Level = None,
        sigma: Level = None,
        generator: torch.Generator | None = None,
    ) -> Any:
        """Bits `[..., n]` to LLRs of at least float32. A float is P(bit = 1)."""
        sent = _at_least_float32(as_bits("bits", bits))
        deviation = self._deviation(sent, ebn0_db, esn0_db, sigma)
        received = (normal_like(sent, generator) * deviation + 1).add(sent, alpha=-2)
        return like_input(received * (2 / deviation**2), bits)

    def transmit(
        self,
        symbols: ArrayLike,
        *,
        ebn0_db: Level = None,
        esn0_db: Level = None,
        sigma: Level = None,
        generator: torch.Generator | None = None,
    ) -> Any:
        """Real or complex symbols `[..., n]` to noisy samples; complex noise has variance 2σ²."""
        sent = _at_least_float32(as_tensor("symbols", symbols))
        deviation = self._deviation(sent, ebn0_db, esn0_db, sigma)
        return like_input(sent + gaussian_like(sent, generator) * deviation, symbols)

    def extra_repr(self) -> str:
        return f"sigma={self.sigma}, rate={self.rate}"

    def _deviation(self, frames: Tensor, ebn0_db: Level, esn0_db: Level, sigma: Level) -> Any:
        own = noise_sigma({"ebn0_db": ebn0_db, "esn0_db": esn0_db, "sigma": sigma}, self._rate)
        deviation = self.sigma if own is None else own
        if deviation is None:
            raise TypeError("give ebn0_db, esn0_db or sigma, to the channel or to this call")
        return for_each_frame(deviation, frames)


def gaussian_like(like: Tensor, generator: torch.Generator | None) -> Tensor:
    """Real or complex noise with unit variance in each real dimension."""
    if not like.is_complex():
        return normal_like(like, generator)
    return torch.complex(normal_like(like.real, generator), normal_like(like.real, generator))


def _at_least_float32(tensor: Tensor) -> Tensor:
    return tensor.to(torch.promote_types(tensor.dtype, torch.float32))
