"""The simulation that avoids tensors has the frames and counts of the general one."""

import dataclasses

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.runtime.twister import first_words
from torchpolar.simulation.direct import DirectContestant, DirectStream
from torchpolar.simulation.frames import FrameStream
from torchpolar.simulation.seeds import Seeds

CPU = torch.device("cpu")
CODES = {
    "plain": tp.design_polar(64, 29, ebn0_db=2.0),
    "crc": tp.design_polar(128, 50, method="nr", crc="CRC6"),
    "systematic": tp.design_polar(32, 17, ebn0_db=2.0, systematic=True),
    "dynamic": tp.as_polar(tp.extended_bch(32, 16)),
    "short": tp.PolarCode(2, [1]),
    "pac": tp.design_pac(64, 32),
    "shortened": tp.design_shortened(50, 20, ebn0_db=2.0),
    "bit reversed": tp.design_polar(64, 29, ebn0_db=2.0, bit_reversed=True),
}


@given(st.integers(0, 2**40), st.integers(1, 2000))
def test_the_twister_is_torchs(number, count):
    seeds = Seeds(5, 1.5, 2)
    expected = torch.randint(2**32, (count,), generator=seeds.for_block(number, CPU))
    assert first_words(seeds.state("block", number), count).tolist() == expected.tolist()


@pytest.mark.parametrize("name", ["plain", "crc", "systematic", "short"])
def test_the_frames_are_those_of_the_general_stream(name):
    parts = CODES[name], tp.AWGN(sigma=0.8), Seeds(3, 1.0, 2), CPU
    assert DirectStream.serves(*parts)
    assert DirectContestant.serves(tp.SCDecoder(CODES[name]), DirectStream(*parts))
    direct, general = (kind(*parts).take(8000, 9000) for kind in (DirectStream, FrameStream))
    assert all(map(torch.equal, direct, general))


@pytest.mark.parametrize("count_failures", [False, True])
@pytest.mark.parametrize("name", CODES)
def test_the_counts_are_those_of_the_general_simulation(name, count_failures, monkeypatch):
    code = CODES[name]
    decoders = {
        "SC": tp.SCDecoder(code),
        "int8": tp.SCDecoder(code, precision="int8"),
        "list": tp.ListDecoder(code, 4, adaptive=code.crc is not None),
    }

    def counts():
        limits = {"max_errors": 700, "max_frames": 20_000, "count_failures": count_failures}
        points = tp.simulate(code, decoders, ebn0_db=2.0, **limits)
        return [dataclasses.replace(one, seconds=0, decode_seconds=0) for one in points]

    direct = counts()
    monkeypatch.setattr(DirectStream, "serves", lambda *_: False)
    assert direct == counts()
    assert all(one.frame_errors for one in direct)


def test_a_hook_on_the_channel_is_obeyed():
    code, channel = CODES["plain"], tp.AWGN(sigma=0.1)
    channel.register_forward_hook(lambda module, bits, llr: -llr)
    (point,) = tp.simulate(code, tp.SCDecoder, points=[0], channel=lambda _: channel, max_errors=50)
    assert point.frames == point.frame_errors == 50
