"""Frozen-set design against published tables and exact arithmetic."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import known_answer
from hypothesis import given
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.reliability.erasure import erasure_log_odds
from torchpolar.reliability.gaussian import gaussian_log_means


def test_the_gaussian_step_equals_the_integral(shared):
    known = known_answer(shared, "theta_approximation")["recomputed"]
    ours = [math.exp(gaussian_log_means(2, math.log(mean))[0]) for mean in known["x"]]
    np.testing.assert_allclose(ours, known["exact"], rtol=2e-5)


@pytest.mark.parametrize("log_mean", [-200.0, -3.0, 1.0, 12.0, 200.0])
def test_gaussian_means_are_finite_and_keep_the_partial_order(log_mean):
    means = gaussian_log_means(2**20, log_mean)
    assert np.isfinite(means).all()
    for stage in range(20):  # setting a bit of the index never makes a subchannel worse
        pairs = means.reshape(-1, 2, 2**stage)
        assert (pairs[:, 1] >= pairs[:, 0]).all()


def test_the_erasure_recursion_equals_exact_fractions():
    exact = [Fraction(3, 10)]
    for _ in range(8):
        exact = [value for z in exact for value in (2 * z - z * z, z * z)]
    odds = [(1 - z) / z for z in exact]
    expected = [math.log(value.numerator) - math.log(value.denominator) for value in odds]
    np.testing.assert_allclose(erasure_log_odds(256, math.log(7 / 3)), expected, atol=1e-9)
    code = tp.design_polar(256, 100, method="bec", erasure_probability=0.3)
    assert set(code.info_set) == set(sorted(range(256), key=exact.__getitem__)[:100])


@pytest.mark.parametrize("n", [2, 32, 256, 1024])
def test_nr_follows_the_standards_sequence(shared, n):
    sequence = json.loads((shared / "nr" / "tables.json").read_text())["reliability"]
    order = [index for index in sequence if index < n]
    for k in range(n + 1):
        assert set(tp.design_polar(n, k, method="nr").info_set) == set(order[n - k :])


def test_pw_and_rm_follow_their_definitions():
    def weight(index):
        return sum(2 ** (bit / 4) for bit in range(7) if index >> bit & 1)

    by_weight = sorted(range(128), key=weight)
    assert set(tp.design_polar(128, 50, method="pw").info_set) == set(by_weight[-50:])
    reed_muller = tuple(index for index in range(128) if index.bit_count() >= 4)
    assert tp.design_polar(128, 64, method="rm").info_set == reed_muller


@given(
    stages=st.integers(1, 10),
    share=st.floats(0, 1),
    method=st.sampled_from(["ga", "bec", "nr", "pw", "rm"]),
    ebn0_db=st.none() | st.floats(-100, 100),
)
def test_every_size_and_snr_gives_a_code_closed_upwards(stages, share, method, ebn0_db):
    n, k = 2**stages, round(share * 2**stages)
    code = tp.design_polar(n, k, method=method, ebn0_db=ebn0_db)
    assert (code.n, code.k) == (n, k)
    info = set(code.info_set)
    assert all(index | 1 << bit in info for index in info for bit in range(stages))


def test_the_default_design_snr_is_the_cutoff_rates():
    assert tp.design_polar(4096, 2048) == tp.design_polar(4096, 2048, ebn0_db=2.46184)
    assert tp.design_polar(4096, 2048) != tp.design_polar(4096, 2048, ebn0_db=2.0)


@pytest.mark.parametrize(
    ("sizes", "options", "text"),
    [
        ((8, 9), {}, "k must be from 0 to 8"),
        ((8, 4), {"crc": "CRC6"}, "k plus the CRC must be at most n = 8"),
        ((2048, 4), {"method": "nr"}, "5G sequence ends at n = 1024"),
        ((8, 4), {"method": "best"}, "method must be one of"),
        ((8, 4), {"ebn0_db": math.nan}, "ebn0_db must be finite"),
        ((8, 4), {"erasure_probability": 0.5}, 'goes with method="bec"'),
    ],
)
def test_bad_designs_are_refused(sizes, options, text):
    with pytest.raises(ValueError, match=text):
        tp.design_polar(*sizes, **options)
