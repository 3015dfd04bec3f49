"""The three ways to state the noise of a Gaussian channel."""

from collections.abc import Mapping

import numpy as np
from torch import Tensor

from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import as_tensor, at_least_float32, is_plain_cpu

MAX_DB = 200.0
_RANGES = {"ebn0_db": (-MAX_DB, MAX_DB), "esn0_db": (-MAX_DB, MAX_DB), "sigma": (1e-12, 1e12)}
_RANGES["noise_variance"] = (1e-24, 1e25)


def noise_sigma(levels: Mapping[str, object], rate: float | None) -> float | Tensor | None:
    """σ in each real dimension from the one of `levels` that is given, or None if none is.

    Symbols have unit energy: σ² = 1 / (2·Es/N0), and Es/N0 = rate·Eb/N0.
    """
    given = {name: value for name, value in levels.items() if value is not None}
    if not given:
        return None
    if len(given) > 1:
        raise TypeError(f"give one of ebn0_db, esn0_db and sigma, got {' and '.join(given)}")
    ((name, value),) = given.items()
    level = checked_level(name, value)
    if name == "sigma":
        return level
    if name == "esn0_db":
        rate = 1.0
    if rate is None:
        raise TypeError("ebn0_db needs rate, the payload bits for each symbol, such as code.rate")
    return 10.0 ** (-level / 20) / (2 * rate) ** 0.5


def checked_level(name: str, value: object) -> float | Tensor:
    if not isinstance(value, (Tensor, np.ndarray)):
        return arguments.real(name, value, *_RANGES[name])
    level = as_tensor(name, value)
    if is_plain_cpu(level) and level.numel():
        for extreme in level.detach().aminmax():
            arguments.real(name, extreme, *_RANGES[name])
    return at_least_float32(level)


def for_each_frame(sigma: float | Tensor, frames: Tensor) -> float | Tensor:
    """`sigma`, one value or one for each of `frames`, ready to broadcast against them."""
    if not isinstance(sigma, Tensor):
        return sigma
    leading = frames.shape[:-1]
    if sigma.ndim == frames.ndim > 0 and sigma.shape[-1] == 1:
        sigma = sigma[..., 0]
    sizes = zip(reversed(sigma.shape), reversed(leading), strict=False)
    if sigma.ndim > len(leading) or any(size not in (1, wanted) for size, wanted in sizes):
        raise ValueError(
            f"the noise level must be one value or one a frame, {list(leading)}; "
            f"got shape {list(sigma.shape)}"
        )
    return sigma.to(frames.device, frames.real.dtype)[..., None]
