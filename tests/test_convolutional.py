"""Convolutional and turbo codes against a shift register, and against Sionna."""

import numpy as np
import pytest
import torch
from helpers import noisy_frames, seeds
from hypothesis import given
from hypothesis import strategies as st
from sionna.phy.fec import conv, turbo
from test_trellis import convolutional_codes

import torchpolar as tp


def shift_register(code, message, state):
    """The outputs, bit by bit, and the last state. The newest bit of a state is its highest."""
    outputs = []
    for bit in [*message, *[None] * code.memory * (code.termination == "terminated")]:
        fed_back = (state & (code.feedback or 0)).bit_count() % 2
        contents = state | (0 if bit is None else bit ^ fed_back) << code.memory
        outputs += [(contents & taps).bit_count() % 2 for taps in code.generators]
        state = contents >> 1
    return [
        bit for i, bit in enumerate(outputs) if code.puncturing[i % len(code.puncturing)]
    ], state


@given(convolutional_codes(), seeds)
def test_encoding_is_a_shift_register(code, seed):
    message = np.random.default_rng(seed).integers(2, size=code.k)
    runs = [shift_register(code, message.tolist(), state) for state in range(2**code.memory)]
    closed = [word for state, (word, last) in enumerate(runs) if last == state]
    expected = closed if code.termination == "tail-biting" else [runs[0][0]]
    assert [code.encode(message).tolist()] == expected


@pytest.mark.parametrize(("rsc", "terminate"), [(False, True), (True, True), (False, False)])
def test_convolutional_words_and_decisions_are_sionnas(rsc, terminate):
    taps = 0o133, 0o171
    encoder = conv.ConvEncoder(tuple(f"{one:b}" for one in taps), rsc=rsc, terminate=terminate)
    ending = "terminated" if terminate else "truncated"
    code = tp.ConvolutionalCode(50, taps, feedback=taps[0] if rsc else None, termination=ending)
    message, llr = noisy_frames(code, 200, sigma=0.95)
    assert torch.equal(code.encode(message.float()), encoder(message.float()))
    ours = tp.ViterbiDecoder(code)(llr)
    assert (ours != message).any(1).sum() > 20
    assert torch.equal(ours.float(), conv.ViterbiDecoder(encoder=encoder)(-llr))
    theirs = conv.BCJRDecoder(encoder=encoder, hard_out=False, algorithm="log")(-llr[:8])
    torch.testing.assert_close(
        tp.BCJRDecoder(code).soft(llr[:8]).message, -theirs, rtol=1e-3, atol=1e-3
    )


@pytest.mark.parametrize(
    ("rate", "terminate", "sigma"), [(1 / 3, True, 1.2), (1 / 2, False, 0.9), (1 / 2, True, 0.95)]
)
def test_turbo_words_and_errors_are_sionnas(rate, terminate, sigma):
    encoder = turbo.TurboEncoder(constraint_length=4, rate=rate, terminate=terminate)
    code = tp.TurboCode(
        40,
        interleaver=tp.polynomial_interleaver(40, (3, 10)),
        termination="terminated" if terminate else "truncated",
        puncturing=[1, 1, 0, 1, 0, 1] if rate == 1 / 2 else None,
    )
    message, llr = noisy_frames(code, 500, sigma=sigma)
    assert torch.equal(code.encode(message.float()), encoder(message.float()))
    theirs = (turbo.TurboDecoder(encoder, num_iter=4)(-llr) != message).any(1)
    assert theirs.sum() > 50
    for backend in ("numba", "torch"):
        ours = (tp.TurboDecoder(code, 4, backend=backend)(llr) != message).any(1)
        assert (ours != theirs).sum() <= 2


def test_training_the_extrinsic_weights_improves_max_log():
    code = tp.TurboCode(32, termination="tail-biting", feedback=7, forward=5)
    decoder = tp.TurboDecoder(code, 3, check_node="minsum")
    message, llr = noisy_frames(code, 4000, sigma=1.15)
    with torch.no_grad():
        before = tp.bit_loss(decoder.soft(llr).message, message)
    optimiser = torch.optim.Adam(decoder.parameters(), 0.07)
    for step in range(5):
        sent, noisy = noisy_frames(code, 100, seed=step + 1, sigma=1.15)
        optimiser.zero_grad()
        tp.bit_loss(decoder.soft(noisy).message, sent).backward()
        optimiser.step()
    with torch.no_grad():  # on the kernel, which reads the new weights
        assert tp.bit_loss(decoder.soft(llr).message, message) < 0.8 * before


@given(st.integers(1, 400), seeds)
def test_a_spread_interleaver_is_spread(n, seed):
    order, spread = np.array(tp.spread_interleaver(n, seed=seed)), int((n // 4) ** 0.5)
    assert sorted(order) == list(range(n))
    for shift in range(1, spread):
        assert abs(order[shift:] - order[:-shift]).min() >= spread


def test_a_code_shows_its_polynomials_in_octal():
    assert "(0o171, 0o133)" in repr(tp.ConvolutionalCode(8, ("171", "133")))
    assert "(0o253, 0o205)" in repr(tp.ConvolutionalCode(8, (171, 133)))


def test_probabilities_are_encoded_with_a_gradient():
    code, p = tp.ConvolutionalCode(2, (0b11, 0b10)), torch.tensor([0.25, 0.5], requires_grad=True)
    word = code.encode(p)
    assert word.tolist() == pytest.approx([0.25, 0.25, 0.5, 0.5, 0.5, 0])
    assert torch.autograd.grad(word[2], p)[0].tolist() == pytest.approx([0, 0.5])


@pytest.mark.parametrize(
    ("build", "text"),
    [
        (
            lambda: tp.ConvolutionalCode(9, (0b110, 0b101), termination="tail-biting"),
            "catastrophic",
        ),
        (lambda: tp.TurboCode(14, termination="tail-biting"), "choose another k"),
        (lambda: tp.ConvolutionalCode(3, termination="tail-biting"), "k must be at least 6"),
        (lambda: tp.ConvolutionalCode(9, (7, 5), feedback=3), "feedback must have 3 bits"),
        (lambda: tp.ConvolutionalCode(9, ("19", "5")), "octal digits"),
        (lambda: tp.ConvolutionalCode(90, puncturing=[1, 0, 0]), "fewer than k"),
        (lambda: tp.ConvolutionalCode(10**12), "length must be from"),
        (lambda: tp.TurboCode(8, interleaver=range(7)), "must hold 0 to 7"),
        (lambda: tp.TurboDecoder(tp.ConvolutionalCode(8)), "use ViterbiDecoder"),
        (lambda: tp.polynomial_interleaver(8, (2, 2)), "no permutation"),
        (lambda: tp.spread_interleaver(100, 10), "lower it"),
        (lambda: tp.block_interleaver(10, 3), "must divide"),
    ],
)
def test_refusals(build, text):
    with pytest.raises((TypeError, ValueError), match=text):
        build()
