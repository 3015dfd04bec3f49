"""Arguments that are one number or several."""

import numpy as np
from torch import Tensor

from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Numbers


def real_values(name: str, value: Numbers, low: float, high: float) -> np.ndarray:
    """`value` as a float64 array, each element from `low` to `high`."""
    given = np.asarray(value.detach().cpu().double() if isinstance(value, Tensor) else value)
    if given.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {type(value).__name__}")
    for extreme in (given.min(), given.max()) if given.size else ():
        arguments.real(name, extreme, low, high)
    return given.astype(np.float64)
