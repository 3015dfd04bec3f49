"""Distances of codes, and the bounds that error rates are judged against."""

from torchpolar.analysis.bounds import normal_approximation, union_bound
from torchpolar.analysis.distance import LowestWeight, lowest_weight, minimum_distance

__all__ = [
    "LowestWeight",
    "lowest_weight",
    "minimum_distance",
    "normal_approximation",
    "union_bound",
]
