"""`precision="int8"`: LLRs as whole multiples of a step, and sums that saturate."""

import numpy as np
from torch import Tensor

from torchpolar.decoders.common.int8_jit import quantise
from torchpolar.runtime.vector import BYTE_LANES, BYTE_LIMIT, Lanes

LLR_STEP = 0.25
_LANES = Lanes(BYTE_LANES)


class Quantiser:
    """Rounds LLRs to the nearest whole number of steps, ties to even, up to a `limit`."""

    def __init__(self, step: float) -> None:
        self.step = step

    def limit(self, llr_max: float) -> float:
        return float(max(1, min(BYTE_LIMIT, llr_max // self.step)))

    def rows(self, channel: np.ndarray) -> np.ndarray | None:
        """float32 rows as int8, or None if they hold NaN. int8 rows stay as they are."""
        if channel.dtype == np.int8:
            return channel
        values = channel.ravel()
        if len(values) % BYTE_LANES:
            values = np.pad(values, (0, -len(values) % BYTE_LANES))
        out = np.empty((len(values) // BYTE_LANES, BYTE_LANES), np.int8)
        valid = quantise(values.reshape(out.shape), out, 1 / self.step, _LANES)
        return out.ravel()[: channel.size].reshape(channel.shape) if valid else None

    def tensor(self, llr: Tensor, llr_max: float) -> Tensor:
        """The same numbers, as floats."""
        limit = self.limit(llr_max)
        return (llr.float() * (1 / self.step)).round().clamp(-limit, limit)
