"""Flooding BP on a Tanner graph as tensor operations, on `[edges or variables, frames]`."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.common.llr import check
from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.decoders.linear.tanner.graph import TannerGraph


class Slots(NamedTuple):
    """The edges of each check, padded to a power of two, so that few shapes cover all checks."""

    edges: np.ndarray  # of each slot, group after group; the edge count for padding
    of_edges: np.ndarray  # each edge's slot
    groups: list[tuple[int, int]]  # (width, checks): a group's slots are `[width, checks]`


def lay_out(graph: TannerGraph) -> Slots:
    degrees, count = np.diff(graph.starts), len(graph.variables)
    widths = 2 ** np.ceil(np.log2(np.maximum(degrees, 2))).astype(int)
    parts, groups = [np.zeros(0, np.int64)], []
    for width in np.unique(widths).tolist():
        chosen, place = widths == width, np.arange(width)[:, None]
        parts.append(
            np.where(place < degrees[chosen], graph.starts[:-1][chosen] + place, count).ravel()
        )
        groups.append((width, int(chosen.sum())))
    edges = np.concatenate(parts)
    return Slots(edges, np.argsort(edges, kind="stable")[:count], groups)


def by_check(values: Tensor, edges: Tensor, groups: list[tuple[int, int]]) -> list[Tensor]:
    """LLRs on the edges as `[width, checks, frames]` for each group, padded with certain zeros."""
    slots = torch.cat([values, values.new_full((1, values.shape[1]), CERTAIN)]).index_select(
        0, edges
    )
    parts = slots.split([width * checks for width, checks in groups]) if groups else ()
    return [part.unflatten(0, group) for part, group in zip(parts, groups, strict=True)]


def of_the_others(llr: Tensor, exact: bool) -> Tensor:
    """For each entry of the first axis, a power of two, the LLR of the XOR of all the others."""
    low, high = llr.chunk(2)
    if len(llr) == 2:
        return torch.cat([high, low])
    outside = of_the_others(check(low, high, exact), exact)
    return torch.cat([check(outside, high, exact), check(outside, low, exact)])
