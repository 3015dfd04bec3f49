"""The confidence and the soft values against simulation, on codes of any length."""

import numpy as np
import pytest
import torch
from helpers import noisy_frames

import torchpolar as tp


def on(code):
    return lambda decoder: decoder(code)


SHORTENED = tp.design_shortened(96, 64, ebn0_db=2)
LINKS = {
    "shortened": (on(SHORTENED), 2.0),
    "shortened, CRC": (on(tp.design_polar(100, 50, crc="CRC6")), 1.5),
    "shortened, systematic": (on(tp.design_polar(100, 50, systematic=True)), 2.0),
    "UCI shortened": (lambda decoder: tp.nr.UCI(32, 96, decoder=decoder), 2.0),
    "UCI punctured": (lambda decoder: tp.nr.UCI(24, 100, decoder=decoder), 2.0),
    "UCI repeated": (lambda decoder: tp.nr.UCI(20, 140, decoder=decoder), 1.5),
    "UCI parity checks": (lambda decoder: tp.nr.UCI(14, 60, decoder=decoder), 1.0),
    "DCI": (lambda decoder: tp.nr.DCI(40, 108, rnti=77, decoder=decoder), 3.0),
    "PBCH": (lambda decoder: tp.nr.PBCH(decoder=decoder), 1.5),
}


@pytest.mark.parametrize("decoder", [tp.SCDecoder, tp.ListDecoder])
@pytest.mark.parametrize("name", LINKS)
def test_beliefs_predict_the_errors(name, decoder):
    build, ebn0_db = LINKS[name]
    link = build(decoder)
    code = link if hasattr(link, "encode") else link.code
    sigma = (2 * code.rate) ** -0.5 * 10 ** (-ebn0_db / 20)
    message, llr = noisy_frames(code, 500 if name == "PBCH" else 1500, sigma=sigma)
    soft, wrong = link.soft(llr), (link(llr) != message).any(1)
    assert wrong.sum() > 100
    assert (1 - soft.confidence).sum().item() == pytest.approx(wrong.sum().item(), rel=0.25)
    sure = soft.confidence > 0.99
    assert wrong[sure].sum() <= 0.01 * sure.sum() + 3
    for beliefs, bits in ((soft.message, message), (soft.codeword, code.encode(message))):
        entropy = tp.bit_loss(beliefs, (-beliefs).sigmoid()).item()
        assert entropy == pytest.approx(tp.bit_loss(beliefs, bits).item(), rel=0.35)


@pytest.mark.parametrize("decoder", [tp.SCDecoder, tp.ListDecoder])
@pytest.mark.parametrize("name", LINKS)
def test_without_information_every_word_is_as_likely(name, decoder, target):
    link = LINKS[name][0](lambda code: decoder(code, backend=target[0]))
    soft = link.to(target[1]).soft(torch.zeros(link.code.n, device=target[1]))
    assert soft.confidence.item() == pytest.approx(2.0**-link.code.k, rel=0.01, abs=0)


def test_bits_that_are_shortened_by_constraints(target):
    """Here the symbols that the shortened bits imply are not at those bits' positions."""
    code = tp.PolarCode(7, range(7), constraints={7: np.arange(7)}, shortened=[0])
    soft = tp.SCDecoder(code, backend=target[0]).soft(torch.zeros(7, device=target[1]))
    assert soft.confidence.item() == pytest.approx(2.0**-7, rel=1e-4)
