"""The permuted factor graphs of an ensemble.

Each is an invertible linear map of the m bits of a position's index, written as the images of
1, 2, 4, … Position j of the graph then holds the code bit whose index is the image of j.
"""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch

from torchpolar.codes.constraints import Constraints, live_positions
from torchpolar.decoders.polar.iterative.verdict_jit import Graphs
from torchpolar.reliability.erasure import erasure_log_odds
from torchpolar.runtime import arguments

MAX_GRAPHS = 256
MAX_GRAPH_VALUES = 2**22  # of n·graphs
_TRIES = 50  # random automorphisms drawn for each graph wanted


def choose_maps(unfrozen: np.ndarray, graphs: Any) -> list[list[int]]:
    """The maps that the argument `graphs` stands for: those given, or that many good ones.

    The identity comes first, then automorphisms of the code, which keep its frozen set, and then
    the orders of the stages that spoil it least.
    """
    length = len(unfrozen)
    stages, most = length.bit_length() - 1, min(MAX_GRAPHS, MAX_GRAPH_VALUES // length)
    if isinstance(graphs, Sequence) and not isinstance(graphs, str):
        arguments.integer("the number of graphs", len(graphs), 1, most)
        return [_checked(images, stages) for images in graphs]
    count = arguments.integer("graphs", graphs, 1, most)
    identity = [1 << bit for bit in range(stages)]
    distinct: dict[tuple[int, ...], list[int]] = {}
    for images in itertools.chain(
        [identity], _automorphisms(unfrozen, count), _stage_orders(unfrozen)
    ):
        distinct.setdefault(_flag(images), images)
        if len(distinct) == count:
            return list(distinct.values())
    raise ValueError(f"graphs must be at most {len(distinct)} for this code, got {count}")


def build_graphs(unfrozen: np.ndarray, maps: list[list[int]]) -> Graphs:
    """The order of the code bits on each graph, and the symbols that are unfrozen there."""
    orders = np.stack([_order(images) for images in maps])
    masks = live_positions(unfrozen, Constraints.parse(None, unfrozen), torch.from_numpy(orders))
    for images, mask in zip(maps, masks, strict=True):
        if mask.sum() != unfrozen.sum():
            raise ValueError(f"the graph {images} does not turn this code into a polar code")
    return Graphs(orders.astype(np.int32), masks)


def known_bits(graphs: Graphs) -> np.ndarray:
    """`[graphs, stages, n]`: the bits of each level, from u on, that are 0 in every codeword."""
    levels = [~graphs.unfrozen]
    for stage in range(graphs.orders.shape[1].bit_length() - 2):
        level = levels[-1].copy()
        pairs = level.reshape(len(level), -1, 2, 1 << stage)
        pairs[:, :, 0] &= pairs[:, :, 1]
        levels.append(level)
    return np.stack(levels, axis=1)


def _order(images: Sequence[int]) -> np.ndarray:
    order = np.zeros(1, np.int64)
    for image in images:
        order = np.concatenate([order, order ^ image])
    return order


def _checked(images: Any, stages: int) -> list[int]:
    if not isinstance(images, Sequence) or len(images) != stages:
        raise ValueError(
            f"a graph must list the images of the {stages} index bits, got {images!r:.40}"
        )
    images = [arguments.integer("an image in graphs", one, 1, 2**stages - 1) for one in images]
    if 0 in _flag(images):
        raise ValueError(f"the graph {images} is not invertible")
    return images


def _flag(images: Sequence[int]) -> tuple[int, ...]:
    """What is left of a map when those that SC cannot tell apart are taken as one.

    Each image is reduced by those of the higher bits, whose stages lie nearer the channel.
    """
    reduced: list[int] = []
    for image in reversed(images):
        for vector in sorted(reduced, reverse=True):
            image = min(image, image ^ vector)
        reduced.append(image)
    return tuple(reduced)


def _automorphisms(unfrozen: np.ndarray, count: int) -> Iterator[list[int]]:
    """Random products of the maps "add index bit i to bit j" that keep the code."""
    stages, info = len(unfrozen).bit_length() - 1, np.flatnonzero(unfrozen)
    moves = []
    for i, j in itertools.permutations(range(stages), 2):
        # Row r of F^⊗m is the product of (1 + bit b) over the zeros b of r. The move adds to a
        # row with a zero at j the rows with a one there, and a zero or a one at i.
        moved = info[info >> j & 1 == 0] | 1 << j
        if unfrozen[moved].all() and unfrozen[moved & ~(1 << i)].all():
            moves.append((i, j))
    draw = random.Random(0)  # `random()` is the one method whose sequence Python promises to keep
    images = [1 << bit for bit in range(stages)]
    for _ in range(_TRIES * count if moves else 0):
        for _ in range(4 * stages):
            i, j = moves[int(draw.random() * len(moves))]
            images[i] ^= images[j]
        yield images.copy()


def _stage_orders(unfrozen: np.ndarray) -> Iterator[list[int]]:
    """Orders of the six stages nearest u, by the SC bound on an erasure channel."""
    stages = len(unfrozen).bit_length() - 1
    erasure = min(max((1 - unfrozen.mean()) / 2, 0.01), 0.99)
    log_erased = -np.logaddexp(0, erasure_log_odds(len(unfrozen), math.log(1 / erasure - 1)))
    bits = [1 << bit for bit in range(stages)]
    maps = [[*low, *bits[6:]] for low in itertools.permutations(bits[:6])]

    def bound(images: list[int]) -> float:
        return round(float(np.logaddexp.reduce(log_erased[unfrozen[_order(images)]])), 9)

    yield from sorted(maps, key=bound)
