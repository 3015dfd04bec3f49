"""Branch and bound over shortening patterns (Miloslavskaya, §2.2).

Positions are in bit-reversed order here, so that the transform first joins neighbours. A *tree* is
`(count, halves)`: how many positions of a block are shortened, and the trees of its two halves or
`()` while they are open. Swapping two halves changes no subchannel, so they are kept sorted, and
equivalent patterns are the same tree.
"""

import contextlib
import functools
import heapq
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy.special import log_ndtr

Tree: TypeAlias = tuple[int, tuple["Tree", ...]]
Check: TypeAlias = Callable[[np.ndarray, np.ndarray], np.ndarray]
_Entry: TypeAlias = tuple[float, Tree, int, int]  # a bound, its tree, a leaf and its count
Bound: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Each subchannel's greatest finite ln mean, or −inf; and whether it may be known instead."""

_BATCH_VALUES, _BEAM = 2**14, 16


class _OutOfBudgetError(Exception):
    pass


def costs_of(log_means: np.ndarray) -> np.ndarray:
    """−ln(1 − P) of each subchannel; their sum over a code is −ln(1 − its error estimate)."""
    return np.where(log_means > -np.inf, -log_ndtr(np.exp((log_means - math.log(2)) / 2)), np.inf)


class PatternSearch:
    """Finds the `shortened` positions, in aligned blocks, that leave the k best subchannels.

    With `periods`, the pattern is that many copies of one, which is what is searched.
    """

    def __init__(
        self,
        frozen: np.ndarray,
        shortened: int,
        k: int,
        log_mean: float,
        check: Check,
        *,
        block: int = 1,
        periods: int = 1,
    ) -> None:
        self.frozen, self.shortened, self.k, self.block = frozen, shortened, k, block
        self.log_mean, self.check = log_mean, check
        self.periods, self.length = periods, len(frozen) // periods
        self.best: Tree | None = None
        self.cost, self.nodes, self._work, self._deadline = math.inf, 0, 0.0, math.inf
        self.splits, self.is_settled = (
            functools.cache(self._splits),
            functools.cache(self._is_settled),
        )
        self._block_bound = functools.cache(self._best_of_splits)

    def run(self, to_beat: float, max_work: float, max_seconds: float) -> bool:
        """Leave the `best` tree that costs less than `to_beat`. Returns whether it ended."""
        self.cost, self._work, self._deadline = to_beat, max_work, time.monotonic() + max_seconds
        root, batch = (
            (self.shortened // self.periods, ()),
            max(1, _BATCH_VALUES // len(self.frozen)),
        )
        with contextlib.suppress(_OutOfBudgetError):
            queue, seen, rounds = self._promising([root]), set[Tree]([root]), 0
            while queue and queue[0][0] < self.cost:
                taken = [heapq.heappop(queue) for _ in range(min(batch, len(queue)))]
                self.nodes, rounds = self.nodes + len(taken), rounds + 1
                if rounds.bit_count() == 1:  # dive, to have a good pattern at any time
                    beam = taken
                    while beam:
                        beam = sorted(self._promising(self._children(beam[:_BEAM], set())))
                for entry in self._promising(self._children(taken, seen)):
                    heapq.heappush(queue, entry)
            return True
        return False

    def pattern(self, tree: Tree, size: int) -> list[bool]:
        """Which positions a settled tree shortens."""
        count, halves = tree
        if count in (0, size):
            return [count > 0] * size
        halves = halves or tuple((part, ()) for part in self.splits(size, count)[0])
        return self.pattern(halves[0], size // 2) + self.pattern(halves[1], size // 2)

    def _splits(self, size: int, count: int) -> list[tuple[int, int]]:
        """The counts that the halves can have, the lesser first. Small blocks go whole to one."""
        if count == size:
            return [(size // 2, size // 2)]
        lefts = range(max(0, count - size // 2), count // 2 + 1)
        return [(left, count - left) for left in lefts if not left % self.block & ~count]

    def _is_settled(self, size: int, count: int) -> bool:
        """Whether all such blocks are equivalent."""
        if count in (0, size):
            return True
        first, *others = self.splits(size, count)
        return not others and all(self.is_settled(size // 2, part) for part in first)

    def _leaves(self, tree: Tree, node: int = 1) -> Iterator[tuple[int, int]]:
        """(node, count) of each block without halves, where node v has the halves 2v and 2v + 1."""
        if not tree[1]:
            yield node, tree[0]
        for side, half in enumerate(tree[1]):
            yield from self._leaves(half, 2 * node + side)

    def _size(self, node: int) -> int:
        return self.length >> node.bit_length() - 1

    def _children(self, entries: list[_Entry], seen: set[Tree]) -> list[Tree]:
        """The new trees that come from splitting the first of each one's largest open blocks."""
        found = []
        for cost, tree, node, count in entries:
            for left, right in self.splits(self._size(node), count) if cost < self.cost else ():
                child = _replaced(tree, f"{node:b}"[1:], (count, ((left, ()), (right, ()))))
                if child not in seen:
                    seen.add(child)
                    found.append(child)
        return found

    def _promising(self, trees: list[Tree]) -> list[_Entry]:
        """(bound, tree, its next block) of those that may improve; a settled one may be `best`."""
        leaves, entries = [[*self._leaves(tree)] for tree in trees], []
        for tree, own, cost in zip(trees, leaves, self._lower_bounds(leaves).tolist(), strict=True):
            if cost < self.cost * (1 - 1e-12):
                if unsettled := [
                    one for one in own if not self.is_settled(self._size(one[0]), one[1])
                ]:
                    entries.append((cost, tree, *min(unsettled)))
                else:
                    self.best, self.cost = tree, cost
        return entries

    def _joined(self, first: Bound, second: Bound) -> Bound:
        """The bound of a block from its halves', as in (2.7) and (2.8)."""
        (a, a_known), (b, b_known) = first, second
        self._work -= a.size + 500
        if self._work < 0 or time.monotonic() > self._deadline:
            raise _OutOfBudgetError
        both, worse = np.minimum(a, b) > -np.inf, np.full(a.shape, -np.inf)
        worse[both] = self.check(a[both], b[both])
        worse = np.maximum(np.where(a_known, b, worse), np.where(b_known, a, worse))
        pairs = (
            (worse, np.where(both, np.logaddexp(a, b), -np.inf)),
            (a_known & b_known, a_known | b_known),
        )
        means, known = (np.stack(pair, axis=-1).reshape(*a.shape[:-1], -1) for pair in pairs)
        return means, known

    def _best_of_splits(self, size: int, count: int) -> Bound:
        if size == 1:
            return np.array([-np.inf if count else self.log_mean]), np.array([count > 0])
        halves: list[Any] = [
            [
                np.stack(rows)
                for rows in zip(*(self._block_bound(size // 2, one) for one in side), strict=True)
            ]
            for side in zip(*self.splits(size, count), strict=True)
        ]
        means, known = self._joined(*halves)
        return means.max(0), np.asarray(known.any(0))

    def _lower_bounds(self, leaves: list[list[tuple[int, int]]]) -> np.ndarray:
        """Fig. 2.8: the k best subchannels, with enough left over that may be the known ones."""
        means, known = (
            np.empty((len(leaves), self.length)),
            np.empty((len(leaves), self.length), bool),
        )
        inner: dict[int, set[tuple[int, int]]] = {}
        for row, own in enumerate(leaves):
            for node, count in own:
                size = self._size(node)
                span = slice(node * size - self.length, (node + 1) * size - self.length)
                means[row, span], known[row, span] = self._block_bound(size, count)
                inner.setdefault(2 * size, set()).add((row, node // 2))
        for size in (2 << level for level in range(self.length.bit_length() - 1)):
            if blocks := inner.get(size):
                rows, nodes = np.array([*blocks]).T
                views = [one.reshape(len(leaves), -1, size) for one in (means, known)]
                at = rows, nodes - self.length // size
                halves: Any = zip(*(np.split(view[at], 2, axis=1) for view in views), strict=True)
                views[0][at], views[1][at] = self._joined(*halves)
                inner.setdefault(2 * size, set()).update((row, node // 2) for row, node in blocks)
        while means.shape[1] < len(self.frozen):
            unknown = means, np.zeros_like(known)
            means, known = self._joined(unknown, unknown)[0], known.repeat(2, axis=1)
        self._work -= means.size / 2
        means[:, self.frozen] = -np.inf
        order = np.argsort(-means, axis=1)
        means, known = np.take_along_axis(means, order, 1), np.take_along_axis(known, order, 1)
        allowed = ~known | (known.cumsum(1) <= known.sum(1, keepdims=True) - self.shortened)
        return (
            costs_of(means[allowed & (allowed.cumsum(1) <= self.k)])
            .reshape(len(leaves), self.k)
            .sum(1)
        )


def _replaced(tree: Tree, path: str, new: Tree) -> Tree:
    if not path:
        return new
    halves = list(tree[1])
    halves[int(path[0])] = _replaced(halves[int(path[0])], path[1:], new)
    return tree[0], tuple(sorted(halves))
