"""int8 decoding: against float32 where nothing saturates, and else against plain recursion."""

import numpy as np
import pytest
import torch
from helpers import codes, dynamic_codes, noisy_frames, seeds
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import torchpolar as tp

LONG = tp.design_polar(256, 120, crc="CRC8")


@given(st.one_of(codes(max_stages=5), dynamic_codes(max_stages=5)), seeds)
def test_sc_equals_float32_where_nothing_saturates(code, seed):
    steps = np.random.default_rng(seed).integers(-3, 4, (37, code.n), dtype=np.int8)
    small, plain = (
        tp.SCDecoder(code, precision="int8").decode(steps),
        tp.SCDecoder(code).decode(steps / 4),
    )
    for field in ("message", "codeword", "success"):
        np.testing.assert_array_equal(getattr(small, field), getattr(plain, field))


@pytest.mark.parametrize("size", [5, 32, 40])
@given(codes(max_stages=5), seeds)
def test_the_list_equals_float32_where_nothing_saturates(size, code, seed):
    steps = np.random.default_rng(seed).integers(-3, 4, (3, code.n), dtype=np.int8)
    small = tp.ListDecoder(code, size, precision="int8").candidates(steps)
    plain = tp.ListDecoder(code, size).candidates(steps / 4)
    np.testing.assert_array_equal(small.codeword, plain.codeword)
    np.testing.assert_array_equal(small.metric, plain.metric)


def saturating_sc(llr, unfrozen):
    """The codeword, and whether a decision was a tie or saw a saturated LLR."""
    if not unfrozen.any():
        return np.zeros(len(llr), int), False
    if unfrozen.all():
        return (llr < 0).astype(int), (llr == 0).any()
    (a, b), (first, second) = np.split(llr, 2), np.split(unfrozen, 2)
    left, tied = saturating_sc(np.sign(a * b) * np.minimum(abs(a), abs(b)), first)
    right, also = saturating_sc((b + (1 - 2 * left) * a).clip(-127, 127), second)
    return np.concatenate([left ^ right, right]), tied or also


@pytest.mark.parametrize("step", [1 / 4, 1 / 16])
def test_sums_saturate_alike_on_both_back_ends_and_in_plain_recursion(step):
    llr = noisy_frames(LONG, 200, sigma=0.85)[1]
    compiled, tensors = (
        tp.SCDecoder(LONG, precision="int8", llr_step=step, backend=one).decode(llr).codeword
        for one in ("numba", "torch")
    )
    assert torch.equal(compiled, tensors)
    unfrozen = np.isin(np.arange(256), LONG.info_set)
    plain = [saturating_sc(np.rint(row / step).clip(-127, 127), unfrozen) for row in llr.numpy()]
    untied = [frame for frame, (_, tied) in enumerate(plain) if not tied]
    assert len(untied) > 100
    assert compiled[untied].tolist() == [plain[frame][0].tolist() for frame in untied]


@pytest.mark.parametrize("size", [8, 32])
def test_a_long_saturating_list_agrees_with_the_torch_back_end(size):
    llr = noisy_frames(LONG, 60, sigma=0.8)[1]
    compiled, tensors = (
        tp.ListDecoder(LONG, size, precision="int8", llr_step=1 / 16, backend=one).candidates(llr)
        for one in ("numba", "torch")
    )
    assert torch.equal(compiled.metric[:, 0], tensors.metric[:, 0])


def test_integers_are_steps_and_other_options_are_refused():
    llr = noisy_frames(LONG, 40)[1]
    decoder = tp.ListDecoder(LONG, adaptive=True, precision="int8", llr_step=0.5)
    for dtype in (torch.int8, torch.int64):
        assert torch.equal(decoder((llr * 2).round().to(dtype)), decoder(llr))
    assert tp.SCDecoder(LONG, precision="int8")(torch.full((256,), -128).char()).shape == (120,)
    with pytest.raises(ValueError, match='needs check_node="minsum"'):
        tp.SCDecoder(LONG, precision="int8", check_node="exact")
    with pytest.raises(ValueError, match='llr_step needs precision="int8"'):
        tp.SCDecoder(LONG, llr_step=1)


def test_int8_loses_less_than_a_twentieth_of_a_decibel():
    code = tp.design_polar(1024, 512, method="nr")
    small, plain = (
        tp.simulate(code, tp.SCDecoder(code, precision=name), ebn0_db=snr, max_errors=3000)[0]
        for name, snr in (("int8", 2.3), ("float32", 2.25))
    )
    table = [[one.frame_errors, one.frames - one.frame_errors] for one in (small, plain)]
    assert stats.fisher_exact(table, alternative="less").pvalue < 1e-3
