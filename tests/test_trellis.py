"""Viterbi and BCJR against brute force, on block and convolutional codes."""

import brute_force
import numpy as np
import pytest
import torch
from helpers import both_rules, noisy_frames, seeds
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.decoders.linear.trellis.graph import FORWARD, minimal_trellis


@st.composite
def convolutional_codes(draw):
    memory = draw(st.integers(0, 6))
    full, any_taps = st.integers(2**memory, 2 ** (memory + 1) - 1), st.integers(1, 2**memory)
    generators = [draw(full), *draw(st.lists(full | any_taps, min_size=1, max_size=2))]
    try:
        return tp.ConvolutionalCode(
            draw(st.integers(max(1, memory), 8)),
            generators,
            feedback=draw(st.sampled_from([None, generators[0], draw(full)])),
            termination=draw(st.sampled_from(["terminated", "tail-biting", "truncated"])),
            puncturing=draw(st.sampled_from([None, [1, 1, 1, 0], [0, 1, 1, 1, 1]])),
        )
    except ValueError:
        assume(False)


small_codes = brute_force.linear_codes() | convolutional_codes()


@given(small_codes, seeds)
def test_viterbi_is_maximum_likelihood(target, code, seed):
    llr = noisy_frames(code, 21, seed, sigma=1.2)[1]
    decoded = tp.ViterbiDecoder(code, backend=target[0]).decode(llr.to(target[1]))
    brute_force.assert_likeliest(code, llr, decoded)


@both_rules
@settings(max_examples=30)
@given(small_codes, seeds)
def test_bcjr_gives_the_posteriors(target, rule, code, seed):
    llr = noisy_frames(code, 19, seed)[1]
    soft = tp.BCJRDecoder(code, check_node=rule, backend=target[0]).soft(llr.to(target[1]))
    expected = brute_force.posteriors(code, llr, rule == "exact")
    for ours, theirs in zip((soft.message, soft.codeword), expected, strict=True):
        np.testing.assert_allclose(ours.cpu(), theirs, rtol=1e-4, atol=1e-4)


@given(small_codes, st.sampled_from([1e-3, 30.0, 1e3, 1e4]), seeds)
def test_compiled_posteriors_hold_far_past_the_range_of_a_probability(code, scale, seed):
    llr = noisy_frames(code, 19, seed)[1]
    llr[:, 1:] *= scale
    soft, expected = tp.BCJRDecoder(code).soft(llr), brute_force.posteriors(code, llr)
    for ours, theirs in zip((soft.message, soft.codeword), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-5 * max(1, scale))


@given(brute_force.linear_codes())
def test_the_trellis_is_minimal(code):
    """Prefixes share a state exactly if the same suffixes complete them."""
    words, counts = brute_force.codebook(code)[1].tolist(), []
    for cut in range(1, code.n + 1):
        futures = {}
        for word in words:
            futures.setdefault(tuple(word[:cut]), set()).add(tuple(word[cut:]))
        counts.append(len(set(map(frozenset, futures.values()))))
    trellis = minimal_trellis(code.generator_matrix.numpy())
    assert trellis.sections[FORWARD, :, 1].tolist() == counts


def test_a_polar_code_is_decoded_with_its_crc_and_puncturing():
    code = tp.PolarCode(28, [15, 23, 26, 27, 28, 29, 30, 31], crc=0xB, punctured=range(4))
    llr, decoder = noisy_frames(code, 40, sigma=1.6)[1], tp.ViterbiDecoder(code)
    brute_force.assert_likeliest(code, llr, decoder.decode(llr))
    expected = brute_force.posteriors(code, llr, exact=False)[0]
    np.testing.assert_allclose(decoder.soft(llr).message, expected, atol=1e-4)
    assert decoder.code is code


@pytest.mark.parametrize(
    "code", [tp.reed_muller(1, 3), tp.ConvolutionalCode(4, (7, 5), termination="tail-biting")]
)
def test_the_gradient_is_right_also_at_zero(code):
    llr = torch.randn(2, code.n, dtype=torch.float64)
    llr[0, :3] = 0
    decoder = tp.BCJRDecoder(code)
    assert torch.autograd.gradcheck(
        lambda values: decoder.soft(values).message, llr.requires_grad_(), fast_mode=True
    )


def test_a_long_frame_stays_precise():
    code = tp.ConvolutionalCode(3000, (7, 5))
    llr = noisy_frames(code, 2, sigma=1.5)[1]
    precise = tp.BCJRDecoder(code, backend="torch").soft(llr.double()).message
    np.testing.assert_allclose(tp.BCJRDecoder(code).soft(llr).message, precise, atol=2e-5)


WIDE = tp.ConvolutionalCode(16, (0o4627, 0o7555), termination="tail-biting")  # memory 11


def test_the_compiled_search_takes_a_tail_biting_code_too_wide_to_walk_from_every_state():
    llr = noisy_frames(WIDE, 8, sigma=0.8)[1]
    brute_force.assert_likeliest(WIDE, llr, tp.ViterbiDecoder(WIDE).decode(llr))


@pytest.mark.parametrize(
    ("build", "text"),
    [
        (lambda: tp.BCJRDecoder(WIDE), r"tail-biting.*limit of 2\^26"),
        (lambda: tp.ViterbiDecoder(WIDE).soft(torch.ones(32)), "Terminate the code"),
        (lambda: tp.ViterbiDecoder(WIDE, backend="torch")(torch.ones(32)), "numba back end"),
        (lambda: tp.ViterbiDecoder(tp.ConvolutionalCode(10**5)), "the memory. Lower that, or k"),
        (lambda: tp.ViterbiDecoder(tp.extended_bch(128, 64)), "exponential.*Use OSDecoder"),
        (lambda: tp.ViterbiDecoder(tp.ConvolutionalCode(99, (2**20 + 1, 7))), r"limit of 2\^22"),
        (lambda: tp.BCJRDecoder(tp.reed_muller(7, 9)), "systematic_form"),
        (lambda: tp.ViterbiDecoder(tp.ReedSolomon(7, 3)), "BerlekampMasseyDecoder or OSDecoder"),
        (lambda: tp.BCJRDecoder("code"), "must have a generator_matrix"),
    ],
)
def test_refusals(build, text):
    with pytest.raises((TypeError, ValueError), match=text):
        build()
