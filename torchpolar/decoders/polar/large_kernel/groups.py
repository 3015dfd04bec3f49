"""How a kernel's phases are split into groups, each of which shares one pass over a trellis."""

import functools
import math
from typing import NamedTuple

import numpy as np

from torchpolar.codes.kernels.kernel import Kernel
from torchpolar.codes.kernels.orders import as_integers, column_orders, ranks_from_each

MAX_TERMS = 2**24  # over all the phases of a kernel
ORDERED_COST = 2**16  # the trellis terms that take as long as ordered statistics for one phase
_WIDEST = 6


class Group(NamedTuple):
    """The phases from `first` on, with their order of columns; None for ordered statistics."""

    first: int
    width: int
    columns: np.ndarray | None


@functools.lru_cache(maxsize=64)
def cheapest_groups(kernel: Kernel, ordered_cost: float) -> list[Group]:
    """By dynamic programming. With an `ordered_cost` of inf, every phase is on a trellis."""
    orders = column_orders(kernel)
    costs = np.stack([_costs(as_integers(kernel._rows[:, order])) for order in orders])
    best: dict[int, tuple[float, list[Group]]] = {kernel.size: (0.0, [])}
    for first in reversed(range(kernel.size)):
        options = [(ordered_cost, Group(first, 1, None))]
        for stop in range(first + 1, min(kernel.size, first + _WIDEST) + 1):
            order, width = costs[:, first, stop].argmin(), stop - first
            options.append(
                (costs[order, first, stop] + 4 * 2**width, Group(first, width, orders[order]))
            )
        totals = [cost + best[first + group.width][0] for cost, group in options]
        group = options[np.argmin(totals)][1]
        best[first] = min(totals), [group, *best[first + group.width][1]]
    if best[0][0] > MAX_TERMS:
        raise ValueError(
            f"the trellises of {kernel} have 2^{math.log2(best[0][0]):.1f} terms, past the limit "
            "of 2^24; give kernel_order=2, which uses ordered statistics for its costly phases"
        )
    return best[0][1]


def _costs(rows: list[int]) -> np.ndarray:
    """`[first, stop]`: the terms and the entries of the tables that `sections.joins` would make."""
    size = len(rows)

    def section(low: int, high: int) -> tuple[np.ndarray, np.ndarray]:
        """The dimension of each code when it is shortened to these columns, and the costs."""
        if high - low == 1:
            return np.zeros(size + 1, int), np.full((size + 1, size + 1), 2.0)
        middle, inside = (low + high) // 2, (1 << high) - (1 << low)
        (left, on_left), (right, on_right) = section(low, middle), section(middle, high)
        punctured = ranks_from_each(rows, inside)[:, None]
        shortened = np.arange(size, -1, -1) - ranks_from_each(rows, ~inside)
        own = 2.0 ** (punctured - left - right) + 2.0 ** (punctured - shortened)
        return shortened, on_left + on_right + own

    return section(0, size)[1]
