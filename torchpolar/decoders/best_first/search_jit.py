"""The best-first search, generic in the tree that it explores.

A *path* is a `node` of the tree's own, which holds the state at the path's last `step`, and a
`choice` of branch there. Its score is its cost minus the bias of its steps, and the least goes
first. A step's branches are made one from another, in order of cost, only when they are needed.
"""

from typing import NamedTuple, Protocol

from torchpolar.decoders.best_first.queue_jit import (
    ADDITIONS,
    COMPARISONS,
    ITERATIONS,
    Queue,
    push,
    remove,
    worst,
)
from torchpolar.runtime.jit import dispatched, inline
from torchpolar.runtime.vector import Array

_STEP_BITS = 24


class Tree(Protocol):
    """A NamedTuple with the four static methods below, and the two arrays that `rivals` fills."""

    @property
    def extras(self) -> Array: ...

    @property
    def choices(self) -> Array: ...


@dispatched
def extend(tree: Tree, node: int, step: int, choice: int) -> tuple[int, float, int]:
    """The next step's (node, cost, choice) for its best branch. The caller holds that node.

    Step −1 starts at the root. After the last step, the whole word is ready for `finish`.
    """
    raise NotImplementedError


@dispatched
def rivals(tree: Tree, node: int, step: int, choice: int) -> int:
    """How many branches follow from this one; each branch follows from exactly one no dearer."""
    raise NotImplementedError


@dispatched
def hold(tree: Tree, node: int, change: int) -> None:
    """Take (1) or give up (−1) a claim on a node's memory."""


@dispatched
def finish(tree: Tree, first: bool) -> bool:
    """Whether the word passes the code's checks. If so, or if it is the `first`, it is kept."""
    raise NotImplementedError


class Limits(NamedTuple):
    visits: int  # L, for each step
    iterations: int
    handicap: float = 0.0  # added to a rival's cost


@inline
def _take(tree: Tree, queue: Queue, at: int, keep: bool) -> tuple[float, int, int, int]:
    score, place, choice = queue.scores[at], queue.items[at, 0], queue.items[at, 1]
    remove(queue, at)
    if not keep:
        hold(tree, place >> _STEP_BITS, -1)
    return score, place >> _STEP_BITS, place & (1 << _STEP_BITS) - 1, choice


@inline
def _is_short(queue: Queue, at: int, horizon: int) -> bool:
    return queue.items[at, 0] & (1 << _STEP_BITS) - 1 <= horizon


@inline
def _purge(tree: Tree, queue: Queue, horizon: int) -> None:
    """Drop every path that ends at or before the horizon. Otherwise that waits for its turn."""
    count, queue.size[0] = queue.size[0], 0
    for at in range(count):
        if _is_short(queue, at, horizon):
            hold(tree, queue.items[at, 0] >> _STEP_BITS, -1)
        else:
            push(queue, queue.scores[at], queue.items[at, 0], queue.items[at, 1])


@inline
def _offer(tree: Tree, queue: Queue, score: float, node: int, step: int, choice: int) -> None:
    """Queue a path. A full queue loses its worst, which may be this one."""
    if queue.size[0] == len(queue.scores):
        at = worst(queue)
        queue.work[COMPARISONS] += 1
        if score >= queue.scores[at]:
            return
        _take(tree, queue, at, False)
    hold(tree, node, 1)
    push(queue, score, node << _STEP_BITS | step, choice)


@inline
def search(tree: Tree, root: int, queue: Queue, bias: Array, visits: Array, limits: Limits) -> bool:
    """Find a word. Returns whether it passed its checks within the limit on iterations.

    Once `limits.visits` paths have been taken at a step, all that end there or earlier are
    dropped. Past `limits.iterations`, the path in hand is finished by its best branches.
    """
    work, last = queue.work, len(bias) - 1
    for step in range(len(bias)):
        visits[step] = 0
    queue.size[0], horizon, purged, first = 0, -1, -1, True
    score, node, step, choice = 0.0, root, -1, 0
    while True:
        searching = work[ITERATIONS] < limits.iterations and not queue.stop[0]
        if step >= 0:
            work[ITERATIONS] += 1
            visits[step] += 1
            horizon = step if visits[step] >= limits.visits else horizon
        if searching and step > horizon:
            for rival in range(rivals(tree, node, step, choice)):
                if queue.size[0] == len(queue.scores) and purged < horizon:
                    _purge(tree, queue, horizon)
                    purged = horizon
                work[ADDITIONS] += 1
                extra = tree.extras[rival] + limits.handicap
                _offer(tree, queue, score + extra, node, step, tree.choices[rival])
        child, cost, choice = extend(tree, node, step, choice)
        hold(tree, node, -1)
        while queue.size[0] and _is_short(queue, 0, horizon):
            _take(tree, queue, 0, False)
        if step == last:
            passes = finish(tree, first)
            if passes or not searching or not queue.size[0]:
                return passes and searching
            first = False
            score, node, step, choice = _take(tree, queue, 0, True)
            continue
        node, step = child, step + 1
        score += cost - bias[step]
        work[ADDITIONS] += 2
        work[COMPARISONS] += 1
        if searching and queue.size[0] and queue.scores[0] < score:
            better = _take(tree, queue, 0, True)
            push(queue, score, node << _STEP_BITS | step, choice)
            score, node, step, choice = better
