"""Constellations, demappers and fading against Sionna and closed forms."""

import math

import pytest
import torch
from scipy import stats

import torchpolar as tp


@pytest.mark.parametrize(("kind", "size"), [("pam", 1), ("pam", 3), ("qam", 2), ("qam", 6)])
@pytest.mark.parametrize("method", ["exact", "maxlog"])
def test_points_and_llrs_equal_sionnas(kind, size, method):
    from sionna.phy.mapping import Demapper, Mapper

    ours = getattr(tp, kind.upper())(2**size, method=method)
    bits = torch.randint(2, (3, 20 * size))
    symbols = ours(bits).to(torch.complex64)
    torch.testing.assert_close(symbols, Mapper(kind, size, device="cpu")(bits.float()))
    y = tp.AWGN(sigma=0.3).transmit(symbols)
    peer = Demapper(method.replace("exact", "app"), kind, size, device="cpu")
    expected = -peer(y, torch.tensor(0.18))
    for variance in (0.18, torch.full((3,), 0.18), torch.full((3, 20), 0.18)):
        torch.testing.assert_close(ours.demap(y, variance), expected, rtol=1e-4, atol=1e-4)
    if kind == "pam":
        torch.testing.assert_close(ours.demap(y.real, 0.09), expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("modulation", [None, tp.PAM(2), tp.QAM(4)])
@pytest.mark.parametrize(
    ("cls", "ber"),
    [(tp.AWGN, stats.norm.sf(math.sqrt(4))), (tp.Rayleigh, (1 - (2 / 3) ** 0.5) / 2)],
)
def test_bit_error_rates_follow_the_closed_forms(modulation, cls, ber):
    bits = torch.randint(2, (400, 1000))
    llr = cls(ebn0_db=10 * math.log10(4), rate=0.5, modulation=modulation)(bits)
    assert ((llr < 0) != bits).float().mean().item() == pytest.approx(ber, rel=0.03)
    assert (-llr.abs()).sigmoid().mean().item() == pytest.approx(ber, rel=0.03)  # true LLRs


def test_known_gains_are_undone():
    qam, channel, bits = tp.QAM(64), tp.Rayleigh(sigma=1e-4), torch.randint(2, (5, 60))
    gains = channel.gains(qam(bits))
    llr = qam.demap(channel.transmit(qam(bits), gains=gains), 2e-8, gains=gains)
    assert torch.equal(llr < 0, bits == 1)


def test_trainable_points_keep_unit_energy():
    qam = tp.QAM(16, trainable=True)
    torch.testing.assert_close(qam.points, tp.QAM(16).points)
    qam.coordinates.data.normal_()
    assert qam.points.abs().square().mean().item() == pytest.approx(1)
    assert not tp.QAM(16).state_dict()


@pytest.mark.parametrize(
    ("run", "text"),
    [
        (lambda: tp.QAM(12), "order must be a power of two"),
        (lambda: tp.PAM(6), "order must be a power of two"),
        (lambda: tp.QAM(16)(torch.zeros(6)), "a multiple of 4"),
        (lambda: tp.QAM(4).demap(torch.zeros(6), 1.0), "y must be complex"),
        (lambda: tp.PAM(4).demap(torch.zeros(6), 0.0), "noise_variance must be from"),
        (
            lambda: tp.PAM(4).demap(torch.zeros(6), 1.0, gains=torch.ones(5)),
            "gains must have shape",
        ),
    ],
)
def test_bad_input_is_refused(run, text):
    with pytest.raises((ValueError, TypeError), match=text):
        run()
