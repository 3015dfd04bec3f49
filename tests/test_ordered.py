"""Ordered statistics against its definition, applied to the whole codebook."""

import brute_force
import numpy as np
import pytest
import torch
from helpers import noisy_frames, seeds
from hypothesis import given, settings
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.algebra.matrices import row_reduce
from torchpolar.decoders.linear.ordered.frames_jit import decode_frames
from torchpolar.decoders.linear.ordered.workspace import pack_rows, workspace


def listed_metrics(code, llr, order, band):
    """The least metric on the list for each value of the first message bit, `[frames, 2]`."""
    messages, words = brute_force.codebook(code)
    found = []
    for values, metrics in zip(llr, brute_force.metrics(words, llr), strict=True):
        ranked, differs = np.argsort(-abs(values), kind="stable"), words != (values < 0)
        pivots = row_reduce(code.generator_matrix.numpy()[:, ranked])[1]
        flips = differs[:, ranked[pivots]].sum(1)
        listed = flips <= order
        if control := np.delete(ranked, pivots)[:band].tolist():
            listed |= flips + differs[:, control].sum(1) <= 2 * order
        found.append([metrics[listed & (messages[:, 0] == v)].min(initial=np.inf) for v in (0, 1)])
    return np.array(found)


@settings(max_examples=120)
@given(
    brute_force.linear_codes(max_n=24, max_k=10) | brute_force.linear_codes(max_n=150, max_k=9),
    st.integers(0, 3),
    st.sampled_from([0, 1, 3, 6]),
    seeds,
)
def test_the_search_finds_the_best_of_the_list(code, order, band, seed):
    llr = noisy_frames(code, 12, seed, sigma=4.0)[1].numpy()
    llr[-2:] = np.round(llr[-2:] * 2)  # ties and erasures
    expected = listed_metrics(code, llr, order, band)
    decoded = tp.OSDecoder(code, order, control_band=band).decode(llr)
    np.testing.assert_array_equal(code.encode(decoded.message), decoded.codeword)
    ours = brute_force.metrics(decoded.codeword, llr).diagonal()
    np.testing.assert_allclose(ours, expected.min(1), atol=1e-4)

    rows = pack_rows(code.generator_matrix.numpy())
    out = np.empty((12, rows.shape[1]), np.int64), np.empty((12, 2), "f4"), np.empty(12, np.int64)
    decode_frames(llr, rows, True, out, workspace(code.n, code.k + 2, order, band))
    np.testing.assert_allclose(out[1], expected, atol=1e-4)


def test_a_code_of_several_words_gains_from_order_and_from_matching():
    code = tp.extended_bch(128, 64)
    message, llr = noisy_frames(code, 600, sigma=0.85)
    found = [
        tp.OSDecoder(code, order, control_band=band).decode(llr)
        for order, band in ((1, 0), (2, 0), (2, 10), (4, 0))
    ]
    metrics = np.array([brute_force.metrics(one.codeword.numpy(), llr).diagonal() for one in found])
    assert (np.diff(metrics, axis=0) < 1e-4).all()
    errors = [int((one.message != message).any(1).sum()) for one in found]
    assert errors[0] > errors[1] > errors[2] > 0


def test_reed_solomon_takes_bits_and_gives_symbols():
    code = tp.ReedSolomon(15, 11)
    decoders = {"osd": tp.OSDecoder(code), "hard": tp.BerlekampMasseyDecoder(code)}
    soft, hard = tp.simulate(code, decoders, ebn0_db=4.0, max_errors=None, max_frames=3000)
    assert 0 < soft.frame_errors < hard.frame_errors / 5
    assert soft.ml_errors > 0.8 * soft.frame_errors
    assert soft.work["candidates"] > 0
    assert decoders["osd"](-torch.ones(60)).tolist() == [15] * 11


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"order": 7}, r"past the limit of 2\^26.*exponential"),
        ({"order": 3, "control_band": 1}, "widen control_band"),
        ({"order": -1}, "order must be from 0"),
        ({"control_band": 40}, "control_band must be from 0 to 22"),
        ({"backend": "torch"}, "compiled only"),
    ],
)
def test_refusals(options, text):
    with pytest.raises(ValueError, match=text):
        tp.OSDecoder(tp.extended_bch(128, 78), **options)
