"""The recursion that all density evolutions share."""

from collections.abc import Callable

import numpy as np

Step = Callable[[np.ndarray], np.ndarray]


def evolve(n: int, channel: float, worse: Step, better: Step) -> np.ndarray:
    """Apply `worse` for each 0 and `better` for each 1 of an index, from its highest bit."""
    values = np.array([channel], np.float64)
    while len(values) < n:
        values = np.stack([worse(values), better(values)], axis=1).ravel()
    return values
