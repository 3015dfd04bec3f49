"""Weight enumerators, capacities, and the bounds on the size of codes."""

import math

import brute_force
import numpy as np
import pytest
from helpers import known_answer
from hypothesis import given
from scipy.integrate import quad
from scipy.stats import norm

import torchpolar as tp
from torchpolar import analysis

UPPER, LOWER = ("hamming", "singleton", "griesmer"), ("gilbert-varshamov", "zyablov")


@given(brute_force.linear_codes())
def test_weights_and_undetected_errors_by_enumeration(code):
    weights, dual = (brute_force.codebook(one)[1].sum(1) for one in (code, tp.dual(code)))
    counts = analysis.weight_enumerator(code)
    assert counts == np.bincount(weights, minlength=code.n + 1).tolist()
    assert (
        analysis.macwilliams_transform(counts) == np.bincount(dual, minlength=code.n + 1).tolist()
    )
    p = np.array([0, 1e-9, 0.1, 1])[:, None]
    expected = (p ** weights[1:] * (1 - p) ** (code.n - weights[1:])).sum(1)
    np.testing.assert_allclose(analysis.undetected_error_probability(code, p[:, 0]), expected)
    distance = int(weights[1:].min())
    assert all(code.k <= analysis.dimension_bound(bound, code.n, distance) for bound in UPPER)


@pytest.mark.parametrize(("order", "esn0_db"), [(2, -3.0), (2, 6.0), (4, 5.0), (8, 14.0)])
def test_pam_capacity_is_the_entropy_of_the_output_less_that_of_the_noise(order, esn0_db):
    points, sigma = tp.PAM(order).points.double().numpy(), (2 * 10 ** (esn0_db / 10)) ** -0.5

    def surprise(y):
        density = np.exp(-(((y - points) / sigma) ** 2) / 2).mean() / (sigma * math.tau**0.5)
        return -density * math.log2(density + 1e-300)

    expected = quad(surprise, -12, 12, points=points)[0] - norm(0, sigma).entropy() / math.log(2)
    assert analysis.pam_capacity(order, esn0_db) == pytest.approx(expected, abs=1e-5)
    assert expected < analysis.awgn_capacity(esn0_db)


def test_the_shannon_limits_of_the_notes(shared):
    known = known_answer(shared, "shannon_limits")["recomputed"]
    for rate in (0, 1e-6):
        limits = [analysis.shannon_limit(rate, channel) for channel in ("hard", "bpsk", "awgn")]
        assert limits == pytest.approx([known["hard_db"], *[known["soft_db"]] * 2], abs=1e-4)


def test_capacities_limits_and_gains():
    assert analysis.bsc_capacity([0, 0.11, 0.5, 1]) == pytest.approx([1, 0.5, 0, 1], abs=1e-4)
    assert analysis.bec_capacity(0.25) == 0.75
    assert analysis.shannon_limit(2) == pytest.approx(10 * math.log10((2**4 - 1) / 4))
    assert analysis.shannon_limit(0.5, "hard") == pytest.approx(1.772, abs=1e-3)
    assert analysis.shannon_limit(1) < analysis.shannon_limit(1, "pam", order=4) < 2.2
    assert analysis.coding_gain(7, norm.sf((2 * 10**0.7) ** 0.5)) == pytest.approx(0, abs=1e-9)
    assert analysis.asymptotic_coding_gain(0.5, 8) == pytest.approx(6.02, abs=0.01)
    assert analysis.asymptotic_coding_gain(0.5, 8, hard=True) == pytest.approx(3.01, abs=0.01)


@pytest.mark.parametrize(
    ("bound", "n", "d", "q", "k"),
    [
        ("hamming", 23, 7, 2, 12),
        ("hamming", 11, 5, 3, 6),
        ("hamming", 22, 7, 2, 11),
        ("singleton", 255, 33, 256, 223),
        ("griesmer", 15, 8, 2, 4),
        ("griesmer", 16, 8, 2, 5),
        ("griesmer", 11, 6, 3, 5),
        ("gilbert-varshamov", 15, 3, 2, 11),
        ("gilbert-varshamov", 16, 3, 2, 11),
        ("gilbert-varshamov", 9, 1, 2, 9),
    ],
)
def test_codes_that_meet_the_bounds(bound, n, d, q, k):
    assert analysis.dimension_bound(bound, n, d, q) == k


@pytest.mark.parametrize(("n", "d"), [(7, 3), (10, 4), (12, 5), (12, 8), (13, 2), (5, 5)])
def test_a_greedy_code_reaches_the_lower_bounds(n, d):
    words, free = np.arange(2**n), np.ones(2**n, bool)
    size = 0
    while free.any():
        free &= np.bitwise_count(words ^ free.argmax()) >= d
        size += 1
    assert all(2 ** analysis.dimension_bound(bound, n, d) <= size for bound in LOWER)


@pytest.mark.parametrize("q", [2, 4])
@pytest.mark.parametrize("bound", UPPER + LOWER)
def test_finite_bounds_tend_to_the_asymptotic_ones(bound, q):
    finite = [analysis.dimension_bound(bound, 4000, d, q) / 4000 for d in (200, 600, 1400)]
    limit = analysis.rate_bound(bound, [0.05, 0.15, 0.35], q)
    if bound == "zyablov":  # whose short inner codes beat their own asymptote
        assert (limit <= finite).all()
        assert (finite < analysis.rate_bound("gilbert-varshamov", [0.05, 0.15, 0.35], q)).all()
    else:
        assert finite == pytest.approx(limit, abs=0.005)
    assert analysis.rate_bound(bound, 0, q) == 1


def test_the_zyablov_bound_is_the_best_product_of_rates():
    inner = np.linspace(0.1, 0.5, 20001)
    best = (analysis.bsc_capacity(inner) * (1 - 0.1 / inner)).max()
    assert analysis.rate_bound("zyablov", 0.1) == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: analysis.shannon_limit(1, "bpsk"), "rate must be below 1"),
        (lambda: analysis.shannon_limit(1, "pam"), "give order"),
        (lambda: analysis.bsc_capacity([0.1, math.nan]), "must be finite"),
        (lambda: analysis.bec_capacity(2), "from 0 to 1"),
        (lambda: analysis.macwilliams_transform([1, 2, 0, 1]), "no linear code"),
        (lambda: analysis.dimension_bound("plotkin", 9, 3), "bound must be one of"),
    ],
)
def test_refusals(call, text):
    with pytest.raises((TypeError, ValueError), match=text):
        call()
