"""The paths of a list. A survivor keeps its column, and a rival takes that of a dropped path."""

from typing import NamedTuple

import numpy as np

from torchpolar.decoders.polar.large_kernel.words_jit import cost_of
from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import Array, Rows, get_lane, set_lane


class Paths(NamedTuple):
    metrics: Array  # inf for a column that holds no path yet
    rivals: Array
    origins: Array  # `[depth, path]`: the column in which that node still has the path's values
    pending: Array  # `[path, words]`: the dynamic symbols, as far as they are known
    moved: Array
    values: Array


@inline
def charge(paths: Paths, llr: Rows, word: Rows, size: int, exact: bool) -> None:
    columns = len(paths.metrics)
    for position in range(size):
        for path in range(columns):
            at = position * columns + path
            paths.metrics[path] += cost_of(get_lane(llr, at, 0), get_lane(word, at, 0) != 0, exact)


@inline
def fork(paths: Paths, llr: Rows, word: Rows, handicap: float) -> None:
    """From the hard decisions in `word`: the best rival replaces the worst path while it wins."""
    metrics, rivals = paths.metrics, paths.rivals
    for path in range(len(metrics)):
        rivals[path] = metrics[path] + abs(get_lane(llr, path, 0))
    while True:
        best, worst, least, most = 0, 0, rivals[0], metrics[0]
        for path in range(1, len(metrics)):
            if rivals[path] < least:
                best, least = path, rivals[path]
            if metrics[path] >= most:
                worst, most = path, metrics[path]
        price = least + np.float32(handicap)
        if not price < most:
            return
        metrics[worst], rivals[best] = price, np.inf
        set_lane(word, worst, 0, ~get_lane(word, best, 0))
        for depth in range(len(paths.origins)):
            paths.origins[depth, worst] = paths.origins[depth, best]
        for part in range(paths.pending.shape[1]):
            paths.pending[worst, part] = paths.pending[best, part]


@inline
def find_moved(paths: Paths, depth: int) -> int:
    """List in `moved` the paths whose values at this depth are in another column."""
    count = 0
    for path in range(len(paths.metrics)):
        paths.moved[count] = path
        count += paths.origins[depth, path] != path
    return count


@inline
def gather(paths: Paths, depth: int, moved: int, values: Rows, count: int) -> None:
    """Bring the values of those paths to their own columns."""
    origins, held = paths.origins[depth], paths.values
    for start in range(0, count, len(paths.metrics)):
        for at in range(moved):
            held[at] = get_lane(values, start + origins[paths.moved[at]], 0)
        for at in range(moved):
            set_lane(values, start + np.int64(paths.moved[at]), 0, held[at])


@inline
def settle(paths: Paths, depth: int) -> None:
    for path in range(len(paths.metrics)):
        paths.origins[depth, path] = path


@inline
def rank(paths: Paths) -> None:
    """Fill `moved` with the paths in the order of their metrics."""
    for path in range(len(paths.metrics)):
        own, place = paths.metrics[path], path
        while place and paths.metrics[paths.moved[place - 1]] > own:
            paths.moved[place], place = paths.moved[place - 1], place - 1
        paths.moved[place] = path
