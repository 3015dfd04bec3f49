"""The minimum distance of a code, and the number of words that attain it."""

import dataclasses
import math

import numpy as np
import torch
from torch import Tensor

from torchpolar.analysis.spectrum import weight_distribution
from torchpolar.codes.convert import as_polar
from torchpolar.codes.polar import PolarCode, has_large_kernels
from torchpolar.codes.value import MatrixCode
from torchpolar.decoders.common.reader import PolarReader
from torchpolar.decoders.polar.list.tensors import PathList
from torchpolar.decoders.polar.tree.schedule import REPETITION, Schedule
from torchpolar.runtime import arguments

MAX_SEARCH_LENGTH = 2**14
_PATH_VALUES = 2**24  # of length·paths, by default


@dataclasses.dataclass(frozen=True, kw_only=True)
class LowestWeight:
    """The lightest non-zero words of a code.

    Attributes:
        distance: Their weight. Unless `exact`, it is the least weight found, so an upper bound.
        count: Their number. Unless `exact`, it is an estimate from a random sample of the search.
        exact: Whether both are proven.
    """

    distance: int
    count: int
    exact: bool

    def __str__(self) -> str:
        if self.exact:
            return f"{self.distance}, with {self.count} words"
        return f"at most {self.distance}, with about {self.count} words (an estimate)"


def lowest_weight(code: MatrixCode, *, list_size: int | None = None, seed: int = 0) -> LowestWeight:
    """The minimum distance of any linear code, and how many words have that weight.

    A polar code that is closed under the usual order of subchannels has a closed form (Bardet,
    Dragoi, Otmani and Tillich), and a small code or dual is listed. Otherwise it searches the
    code tree, which is exact unless more than `list_size` partial words are light at once.

    >>> import torchpolar as tp
    >>> print(lowest_weight(tp.reed_muller(3, 7)))
    16, with 94488 words
    """
    return _lowest_weight(code, list_size, seed, estimate=True)


def minimum_distance(code: MatrixCode) -> int:
    """The distance of `lowest_weight`. It stops with an error once that cannot be exact."""
    return _lowest_weight(code, None, 0, estimate=False).distance


def _lowest_weight(code: MatrixCode, paths: int | None, seed: int, estimate: bool) -> LowestWeight:
    arguments.integer("code.k", code.k, 1)
    if isinstance(code, PolarCode) and _is_decreasing(code):
        return _closed_form(code)
    if (counts := weight_distribution(code)) is not None:
        counts[0] -= 1  # what is left are non-zero messages that puncturing has erased
        distance = next(weight for weight, count in enumerate(counts) if count)
        return LowestWeight(distance=distance, count=counts[distance], exact=True)
    if has_large_kernels(code):
        raise ValueError(
            f"{code} is too large to list, and the search needs Arıkan's kernel; the light words "
            "of ListDecoder.candidates on a noiseless frame bound its distance from above"
        )
    code = as_polar(code)
    length = arguments.integer(
        "the length of a code to search", code.mother_length, 2, MAX_SEARCH_LENGTH
    )
    paths = _PATH_VALUES // length if paths is None else paths
    paths = arguments.integer("list_size", paths, 2, 16 * _PATH_VALUES // length)
    generator = torch.Generator().manual_seed(arguments.integer("seed", seed, 0, 2**64 - 1))
    return _search(code, paths, generator if estimate else None)


def _is_decreasing(code: PolarCode) -> bool:
    """Whether the information set holds each index with a bit set, or a one moved up."""
    if has_large_kernels(code):
        return False
    if code.crc or code._layout.dynamic or not code._matching.sends_each_once:
        return False
    unfrozen = code._layout.unfrozen
    info = np.flatnonzero(unfrozen)
    moved = [info[info >> bit & 3 == 1] + (1 << bit) for bit in range(code.n.bit_length() - 2)]
    return bool(unfrozen[np.concatenate([info | 1, *moved])].all())


def _closed_form(code: PolarCode) -> LowestWeight:
    stages, ones = code.n.bit_length() - 1, min(index.bit_count() for index in code.info_set)
    count = 0
    for index in (index for index in code.info_set if index.bit_count() == ones):
        zeros = [bit for bit in range(stages) if not index >> bit & 1]
        count += 2 ** sum(1 + bit - rank for rank, bit in enumerate(zeros))
    return LowestWeight(distance=2**ones, count=count, exact=True)


class _LightPaths(PathList):
    """Decoding the zero word without noise, where a path's metric bounds its weight from below.

    It keeps every path up to `weight`, or if those are too many a random `share` of them.
    Without a `generator`, too many is an error.
    """

    def __init__(
        self, llr: Tensor, paths: int, weight: int, generator: torch.Generator | None
    ) -> None:
        super().__init__(llr[:, None], paths, exact=False)
        self.weight, self.generator, self.share = weight, generator, 1.0
        self.next_weight = math.inf  # the least metric that was too great

    def _fork(self, extra: Tensor) -> tuple[Tensor, Tensor]:
        paths = self.metric.shape[1]
        both = torch.cat([self.metric[0], self.metric[0] + extra])
        kept = (both <= self.weight).nonzero()[:, 0]
        too_heavy = both.masked_fill(both <= self.weight, math.inf)
        self.next_weight = min(self.next_weight, float(too_heavy.min()))
        if len(kept) > self.list_size:
            if self.generator is None:
                raise ValueError(
                    f"proving this code's distance needs more than {self.list_size} paths; "
                    "lowest_weight gives an upper bound"
                )
            self.share *= self.list_size / len(kept)
            kept = kept[torch.randperm(len(kept), generator=self.generator)[: self.list_size]]
        kept = kept if len(kept) else both.argmin()[None]
        self.metric = both[kept][None]
        return kept % paths, 1 - 2 * (kept >= paths).float()


def _search(code: PolarCode, paths: int, generator: torch.Generator | None) -> LowestWeight:
    """Raise the weight to the next that a path had, until some word is that light."""
    copies, reader = torch.from_numpy(code._matching.copies), PolarReader(code)
    schedule = Schedule(code._layout, (REPETITION,), frozen_llrs=True)
    rows = code.generator_matrix.sum(1)
    weight, exact = 0, True
    while True:
        light = _LightPaths(copies.float(), paths, weight, generator)
        words = (light.run(schedule)[:, 0].T < 0).to(torch.int8)
        weights = (words[reader(words)[1] & words.any(1)] * copies).sum(1)
        exact &= light.share == 1
        distance = int(torch.cat([weights, rows]).min())
        if distance <= weight:
            found = round(int((weights == distance).sum()) / light.share)
            return LowestWeight(
                distance=distance, count=max(found, int((rows == distance).sum())), exact=exact
            )
        heavier = torch.cat([weights, rows, (words * copies).sum(1)])
        weight = int(min(light.next_weight, int(heavier[heavier > weight].min())))
