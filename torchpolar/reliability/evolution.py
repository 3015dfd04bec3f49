"""The recursion that all density evolutions share."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

Step = Callable[[np.ndarray], np.ndarray]
_Channel = TypeVar("_Channel")


def evolve(n: int, channel: float, worse: Step, better: Step) -> np.ndarray:
    """Apply `worse` for each 0 and `better` for each 1 of an index, from its highest bit."""
    values = np.array([channel], np.float64)
    while len(values) < n:
        values = np.stack([worse(values), better(values)], axis=1).ravel()
    return values


def evolve_each(
    values: np.ndarray, worse: Callable[..., np.ndarray], better: Callable[..., np.ndarray]
) -> np.ndarray:
    """The same from a value for each position, with steps that take two."""
    for stage in range(len(values).bit_length() - 1):
        first, second = values.reshape(1 << stage, 2, -1).swapaxes(0, 1)
        values = np.stack([worse(first, second), better(first, second)], axis=1).ravel()
    return values


def evolve_distinct(
    channels: list[_Channel],
    kinds: np.ndarray,
    worse: Callable[..., _Channel],
    better: Callable[..., _Channel],
) -> list[_Channel]:
    """The same where position j has `channels[kinds[j]]`; each different pair is stepped once."""
    for stage in range(len(kinds).bit_length() - 1):
        halves = np.sort(kinds.reshape(1 << stage, 2, -1), axis=1)
        pairs, back = np.unique(halves[:, 0] * len(channels) + halves[:, 1], return_inverse=True)
        parents = [divmod(pair, len(channels)) for pair in pairs.tolist()]
        channels = [step(channels[a], channels[b]) for a, b in parents for step in (worse, better)]
        kinds = (2 * back.reshape(1 << stage, 1, -1) + np.arange(2)[:, None]).ravel()
    return [channels[kind] for kind in kinds.tolist()]
