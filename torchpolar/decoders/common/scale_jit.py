"""Compiled means over the magnitudes of some LLRs."""

from torchpolar.runtime.jit import compiled
from torchpolar.runtime.vector import Array

TABLE_STEP = 1 / 16
_HUGE = 1e15


@compiled
def tally(values: Array, table: Array, ceiling: float) -> tuple[int, float, float, float, float]:
    """Without erasures and NaN: the count, and the means of |L|, L², `table`, |L| > `ceiling`."""
    count, size, power, looked_up, above = 0, 0.0, 0.0, 0.0, 0
    for at in range(len(values)):
        if abs(values[at]) > 0:
            magnitude = min(abs(values[at]), _HUGE)
            count, size, power = count + 1, size + magnitude, power + magnitude * magnitude
            looked_up += table[min(int(magnitude / TABLE_STEP), len(table) - 1)]
            above += magnitude > ceiling
    return count, size / count, power / count, looked_up / count, above / count
