"""Simulation and the 5G chains on an accelerator, and the self-test."""

import contextlib
import dataclasses
import sys
import types
import warnings

import pytest
import torch
from conftest import NO_CUDA
from scipy.stats import binomtest
from test_conventions import Uncapturable

import torchpolar as tp
from torchpolar import diagnosis
from torchpolar.cli import main
from torchpolar.runtime.random import PortableGenerator, random_bits
from torchpolar.simulation import cluster
from torchpolar.simulation.frames import FrameStream
from torchpolar.simulation.seeds import Seeds

CODE = tp.design_polar(128, 58, crc="CRC6")
DEVICES = ["cpu", pytest.param("cuda", marks=NO_CUDA)]


def portable(device):
    generator = PortableGenerator(device)
    generator.keys = torch.Generator().manual_seed(3)
    return generator


def counts(point):
    return dataclasses.replace(point, seconds=0, decode_seconds=0)


@contextlib.contextmanager
def waits():
    """Collects torch's warning for each operation that waits for the GPU."""
    with warnings.catch_warnings(record=True) as caught:
        torch.cuda.set_sync_debug_mode("warn")
        warnings.simplefilter("always")
        caught.clear()
        try:
            yield caught
        finally:
            torch.cuda.set_sync_debug_mode("default")


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("probability", [0.0, 1e-3, 0.3, 1.0])
def test_a_portable_generator_erases_at_the_right_rate(device, probability):
    bits = random_bits((1000, 1000), portable(device))
    assert binomtest(int(bits.sum()), bits.numel()).pvalue > 1e-3
    generator = portable(device)
    generator.keys.manual_seed(4)
    erased = tp.BEC(probability)(bits, generator=generator) == 0
    assert binomtest(int(erased.sum()), bits.numel(), probability).pvalue > 1e-3


@NO_CUDA
@pytest.mark.parametrize("channel", [tp.AWGN(sigma=0.8), tp.BSC(0.1)], ids=["awgn", "bsc"])
def test_a_gpu_draws_the_frames_that_a_cpu_would(channel, monkeypatch):
    monkeypatch.setattr(Seeds, "is_portable", lambda self, device: True)
    streams = (
        FrameStream(CODE, channel, Seeds(1, 2.0, 2), torch.device(one)) for one in ("cpu", "cuda")
    )
    for ours, theirs in zip(*(stream.take(2**18 - 500, 1000) for stream in streams), strict=True):
        assert torch.equal(ours, theirs.cpu())


@NO_CUDA
def test_a_gpu_counts_as_the_cpu_does_on_its_frames(monkeypatch):
    monkeypatch.setattr(Seeds, "is_portable", lambda self, device: True)
    decoder = tp.ListDecoder(CODE)
    named = {"list": decoder, "own": lambda llr: tp.SCDecoder(CODE)(llr).float()}
    runs = [
        [*map(counts, tp.simulate(CODE, named, ebn0_db=[2.0], max_errors=300, **options))]
        for options in ({}, {"device": "cuda"}, {"device": "cuda", "batch_size": 777})
    ]
    assert runs[0] == runs[1] == runs[2]
    assert runs[0][0].ml_errors > 0
    assert runs[0][0].list_misses > 0
    assert all(table.is_cpu for table in decoder.buffers())


@NO_CUDA
@pytest.mark.parametrize("code", [CODE, tp.nr.DCI(40, 216)], ids=["polar", "dci"])
def test_a_batch_waits_once(code):
    decoder, spent = tp.SCDecoder(code) if code is CODE else code, []
    for batches in (1, 2, 12):
        with waits() as caught:
            limits = {"max_frames": batches * 2**17, "batch_size": 2**17}
            tp.simulate(code, decoder, ebn0_db=[12.0], device="cuda", **limits)
        spent.append(len(caught))
    assert spent[2] - spent[1] == 10


@NO_CUDA
def test_a_run_on_a_gpu_resumes_and_spares_the_default_generators(tmp_path):
    def run(errors, out):
        def channel(sigma):
            return lambda bits: 1 - 2.0 * bits + sigma * torch.randn(bits.shape, device="cuda")

        options = {"points": [0.8], "channel": channel, "device": "cuda", "out": out}
        return counts(tp.simulate(CODE, tp.SCDecoder, max_errors=errors, **options).points[0])

    before = torch.get_rng_state(), torch.cuda.get_rng_state()
    run(50, tmp_path / "a")
    assert run(200, tmp_path / "a") == run(200, tmp_path / "b")
    assert all(map(torch.equal, before, (torch.get_rng_state(), torch.cuda.get_rng_state())))


@NO_CUDA
def test_dask_workers_on_a_gpu_give_the_counts_of_one_process():
    options = {"ebn0_db": [3.0], "device": "cuda"}
    with cluster.connected(None, 2) as client:
        shared = tp.simulate(CODE, tp.SCDecoder(CODE), client=client, **options)
    assert [*map(counts, shared)] == [
        *map(counts, tp.simulate(CODE, tp.SCDecoder(CODE), **options))
    ]


@pytest.mark.parametrize(
    ("name", "asked", "owned"),
    [
        (5, "cuda", "cuda:1"),
        ("node-2", "cuda", "cuda:2"),
        ("tcp://127.0.0.1:4001", "cuda", "cuda"),
        (5, "cuda:3", "cuda:3"),
        (5, "cpu", "cpu"),
    ],
)
def test_numbered_workers_share_out_the_gpus(name, asked, owned, monkeypatch):
    worker = types.SimpleNamespace(get_worker=lambda: types.SimpleNamespace(name=name))
    monkeypatch.setitem(sys.modules, "distributed", worker)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    assert cluster._own_device(torch.device(asked)) == torch.device(owned)


def chain_calls(device):
    dci, uci = tp.nr.DCI(12, 108).to(device), tp.nr.UCI(20, 54).to(device)
    llr, rnti = torch.ones(5, 108, device=device), torch.arange(5, device=device)
    return [
        lambda: dci.decode(llr),
        lambda: dci.decode(llr, rnti=rnti),
        lambda: dci.decode(llr, rntis=range(100)),
        lambda: dci.encode(llr[:, :12].to(torch.int8), rnti=15),
        lambda: uci.decode(llr[:, :54]),
    ]


def test_the_chains_copy_nothing_to_the_device_at_a_second_call():
    for call in chain_calls("meta"):
        call()
        with Uncapturable() as mode:
            call()
        assert mode.copies == []


@NO_CUDA
def test_the_chains_never_wait_for_a_gpu():
    for call in chain_calls("cuda"):
        call()
        with waits() as caught:
            call()
        assert [str(one.message) for one in caught] == []


@pytest.fixture
def short_selftest(monkeypatch):
    decoders = dict(list(diagnosis._decoders().items())[:1])
    monkeypatch.setattr(diagnosis, "_decoders", lambda: decoders)


@pytest.mark.parametrize("device", DEVICES)
def test_selftest_prints_a_table(device, short_selftest, capsys):
    assert main(["selftest", "--device", device]) == 0
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if "SC" in line]
    assert [row[1] for row in rows] == ["numba" if device == "cpu" else "triton", "torch"]
    assert all(row[2] == "0 of 256" and float(row[3]) > 0 for row in rows)


def test_selftest_fails_on_a_difference(short_selftest, monkeypatch, capsys):
    def reversed_frames(self, channel, outputs, sound=tp.SCDecoder._decode_compiled):
        return sound(self, channel[::-1].copy(), outputs)

    monkeypatch.setattr(tp.SCDecoder, "_decode_compiled", reversed_frames)
    assert main(["selftest"]) == 1
    assert capsys.readouterr().out.count("DIFFERS") == 1


def test_selftest_names_a_device_that_cannot_be_used(capsys):
    assert main(["selftest", "--device", "abacus"]) == 2
    assert "device 'abacus' cannot be used" in capsys.readouterr().err
