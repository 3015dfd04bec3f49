"""The Rayleigh fading channel."""

import torch
from torch import Tensor

from torchpolar.channels.awgn import GaussianChannel, gaussian_like
from torchpolar.runtime.arrays import as_tensor, at_least_float32, like_input
from torchpolar.runtime.random import normal_like
from torchpolar.runtime.typing import ArrayT


class Rayleigh(GaussianChannel):
    """y = h·symbol + noise, with a new gain h for each symbol, which the receiver knows.

    For complex symbols h is complex Gaussian with E|h|² = 1, and for real ones its magnitude. The
    arguments are those of `AWGN`, at the mean SNR. To demap samples yourself, draw the gains with
    `gains` and pass them to `transmit` and to `demap`.

    >>> Rayleigh(ebn0_db=3.0, rate=0.5)(torch.zeros(3, 8)).shape
    torch.Size([3, 8])
    """

    def gains(self, symbols: ArrayT, *, generator: torch.Generator | None = None) -> ArrayT:
        """Random gains with the shape of `symbols`."""
        sent = at_least_float32(as_tensor("symbols", symbols))
        return like_input(self._gains(sent, generator), symbols)

    def _gains(self, sent: Tensor, generator: torch.Generator | None) -> Tensor:
        if sent.is_complex():
            return gaussian_like(sent, generator) * 0.5**0.5
        return normal_like(sent, generator).hypot(normal_like(sent, generator)) * 0.5**0.5
