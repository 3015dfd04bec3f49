"""Distances and bounds against brute force and published values."""

import numpy as np
import pytest
from helpers import all_words, codes, dynamic_codes
from hypothesis import given
from scipy import stats

import torchpolar as tp
from torchpolar.analysis import (
    distance,
    lowest_weight,
    minimum_distance,
    normal_approximation,
    union_bound,
)
from torchpolar.analysis.spectrum import weight_distribution

SMALL = {"max_stages": 6, "max_unfrozen": 14}


@given(code=(codes(**SMALL) | dynamic_codes(**SMALL)).filter(lambda code: code.k))
def test_every_method_equals_brute_force(code):
    counts = np.bincount(code.encode(all_words(code.k)).sum(1), minlength=code.n + 1)
    least = np.flatnonzero(counts)[1]
    expected = tp.analysis.LowestWeight(distance=least, count=counts[least], exact=True)
    assert weight_distribution(code) == counts.tolist()
    assert lowest_weight(code) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(distance, "weight_distribution", lambda code: None)
        patch.setattr(distance, "_is_decreasing", lambda code: False)
        assert lowest_weight(code) == expected


def test_published_counts():
    assert str(lowest_weight(tp.design_pac(128, 64))) == "16, with 3120 words"
    assert str(lowest_weight(tp.bch(63, 45))) == "7, with 3411 words"
    assert minimum_distance(tp.design_polar(1024, 512, ebn0_db=2.0)) == 16


def test_a_truncated_search_is_labelled_and_near():
    found = lowest_weight(tp.design_pac(128, 64), list_size=2000)
    assert (found.distance, found.exact) == (16, False)
    assert found.count == pytest.approx(3120, rel=0.25)
    assert "estimate" in str(found)


def test_the_union_bound_is_exact_for_two_words_and_above_maximum_likelihood():
    assert union_bound(tp.PolarCode(4, [3]), 2.0) == pytest.approx(
        stats.norm.sf((2 * 10**0.2) ** 0.5)
    )
    code = tp.reed_muller(1, 4)
    (point,) = tp.simulate(code, tp.ListDecoder(code, 32), ebn0_db=4.5, max_errors=1000)
    assert point.fer_interval[0] < union_bound(code, [4.5])[0] < 1.5 * point.fer


def test_the_normal_approximation_crosses_one_half_at_capacity():
    limit = 0.187  # Eb/N0 in dB at which BPSK carries half a bit
    below, above = normal_approximation(10**8, 5 * 10**7, [limit - 0.005, limit + 0.005])
    assert below > 0.9 > 0.1 > above
