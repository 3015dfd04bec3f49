"""Stored counts are never mixed, lost or mislabelled."""

import csv
import dataclasses
import functools
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import torch
from helpers import ROOT, SAMPLES
from scipy import stats

import torchpolar as tp
from torchpolar.cli import main
from torchpolar.simulation.seeds import Seeds

CODE = tp.design_polar(32, 10, crc="CRC6")
SC = tp.SCDecoder(CODE)
RS = tp.ReedSolomon(255, 239)
HARD = tp.BerlekampMasseyDecoder(RS)
CPU = torch.device("cpu")


def counts(point):
    return point.frames, point.frame_errors, point.bit_errors


def hidden(decoder):
    """A callable in which no module can be found."""
    table = {"decoder": decoder}
    return lambda llr: table["decoder"](llr)


def copied(name, folder):
    return shutil.copy(SAMPLES / name, folder / "results.json")


def test_decoders_that_fail_alike_on_noise_are_told_apart(tmp_path):
    chase = [tp.ChaseDecoder(RS, positions=count) for count in (2, 3)]
    decoders = [lambda llr: HARD(llr), chase[0], hidden(HARD), *map(hidden, chase)]
    run = functools.partial(tp.simulate, RS, ebn0_db=9.0, progress=False)
    for number, first in enumerate(decoders):
        out = tmp_path / str(number)
        run({"d": first}, max_frames=8, out=out)
        for other in (one for one in decoders if one is not first):
            with pytest.raises(ValueError, match="a different decoder 'd'"):
                run({"d": other}, max_frames=16, out=out)
        assert run({"d": first}, max_frames=16, out=out) == run({"d": first}, max_frames=16)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda decoder: lambda llr: decoder(llr),
        lambda decoder: lambda llr, own=decoder: own(llr),
        lambda decoder: functools.partial(lambda own, llr: own(llr), decoder),
        lambda decoder: decoder.decode,
        torch.nn.Sequential,
    ],
)
def test_a_setting_inside_a_callable_counts_though_the_answers_agree(tmp_path, wrap):
    first, same, other = (wrap(tp.SCDecoder(CODE, llr_max=limit)) for limit in (1e5, 1e5, 1e4))
    run = functools.partial(tp.simulate, CODE, ebn0_db=2.0, out=tmp_path, progress=False)
    assert run({"d": first}) == run({"d": same})
    with pytest.raises(ValueError, match="a different decoder 'd'"):
        run({"d": other})


def test_a_decoder_with_random_numbers_of_its_own_resumes_with_a_warning(tmp_path):
    rng = np.random.default_rng(0)

    def decode(llr):
        return SC(llr.numpy() + rng.normal(size=llr.shape))

    tp.simulate(CODE, decode, ebn0_db=2.0, max_errors=10, out=tmp_path)
    with pytest.warns(UserWarning, match="cannot check that decoder 'decode' at 2 is that of"):
        (point,) = tp.simulate(CODE, decode, ebn0_db=2.0, max_errors=20, out=tmp_path)
    assert point.frame_errors == 20


HOLDER = """
import sys, torch, torchpolar as tp
code = tp.design_polar(32, 10, crc="CRC6")
inner, calls = tp.SCDecoder(code), []
def decode(llr):
    calls.append(len(llr))
    return inner(llr + torch.rand(llr.shape[1]))
def code_at(point):
    if point == 3:
        print("waiting", flush=True)
        sys.stdin.read()
    return code
tp.simulate(code_at, decode, ebn0_db=[2, 3], max_frames=64, out=sys.argv[1], progress=False)
"""


def test_a_second_run_is_refused_until_the_first_is_killed_and_then_resumes(tmp_path):
    def decode(llr):
        return SC(llr + torch.rand(llr.shape[1]))

    run = functools.partial(tp.simulate, CODE, decode, ebn0_db=[2, 3], max_frames=128)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, tmp_path], cwd=ROOT, **pipes) as first:
        try:
            assert first.stdout.readline().strip() == b"waiting"
            for out in (tmp_path, tmp_path / "results.json"):
                with pytest.raises(ValueError, match="another run is writing to"):
                    run(out=out)
        finally:
            first.kill()
    assert tp.load_results(tmp_path)[0].frames == 64
    assert run(out=tmp_path) == run()


def test_a_comparison_of_codes_holds_its_folder_too(tmp_path, capsys):
    (config := tmp_path / "a.yaml").write_text(
        "decoders: {SC: {type: sc, code: {n: 32, k: 16}}}\nebn0_db: 1\n"
    )
    statuses = []

    def code_at(point):
        statuses.append(main(["simulate", str(config), "-o", str(tmp_path)]))
        return CODE

    tp.simulate(code_at, SC, ebn0_db=1.0, out=tmp_path)
    assert statuses == [2]
    assert "another run is writing to" in capsys.readouterr().err


def draws(seed, **options):
    """The first random numbers that the messages, a channel and a decoder get."""
    seen = []

    def channel(bits):
        seen.extend([bits.numpy().tobytes(), torch.rand(4).tolist()])
        return 1.0 - 2 * bits

    def decode(llr):
        seen.append(torch.rand(4).tolist())
        return SC(llr)

    tp.simulate(
        CODE, decode, points=2, channel=lambda _: channel, max_frames=1, seed=seed, **options
    )
    return seen


def test_seeds_whose_hashes_share_32_bits_give_different_frames():
    seeds = 16620, 55416
    assert all(a != b for a, b in zip(*map(draws, seeds), strict=True))
    assert draws(seeds[0], stream=1) == draws(seeds[1], stream=1)


def test_a_block_s_generator_is_a_twister_whose_state_is_the_hash():
    seeds, twister = Seeds(5, 1.5, 2), np.random.MT19937()
    state = {"key": np.frombuffer(seeds.key("block", 3, 2496), "<u4"), "pos": 624}
    twister.state = {"bit_generator": "MT19937", "state": state}
    drawn = torch.randint(2**16, (2000,), generator=seeds.for_block(3, CPU))
    assert drawn.tolist() == (twister.random_raw(2000) % 2**16).tolist()
    firsts = [float(torch.rand((), generator=seeds.for_block(b, CPU))) for b in range(2000)]
    assert stats.kstest(firsts, "uniform").pvalue > 1e-3


def test_stored_results_of_version_2_open_and_their_frames_repeat():
    stored = tp.load_results(SAMPLES / "results-v2.json")
    assert (stored.stream, stored.channel, stored.modulation) == (2, "rayleigh", "bpsk")
    assert stored == tp.simulate(CODE, SC, ebn0_db=[3, 12], channel="rayleigh", seed=7)


# The expected counts are those of whole runs by release 0.1.0, which also stored the samples.
def test_a_run_of_stream_1_goes_on_with_its_own_frames(tmp_path):
    decoders = {"SC": tp.SCDecoder, "list": tp.ListDecoder}
    run = functools.partial(tp.simulate, tp.load_code(SAMPLES / "code-v1.json"), decoders, seed=7)
    out = copied("results-v1.json", tmp_path)
    with pytest.raises(ValueError, match="stream 1, not 2"):
        run(ebn0_db=1, out=out, stream=2)
    results = run(ebn0_db=[1, 3, 6], max_errors=50, out=out)
    expected = [(176, 50, 162), (1360, 50, 155), (711537, 50, 133)]
    assert [counts(point) for point in results["list"]] == expected
    assert (results.stream, results.channel) == (1, "awgn")
    assert tp.load_results(out) == results


@pytest.mark.filterwarnings("ignore:cannot check")
def test_callables_of_stream_1_keep_their_random_numbers(tmp_path):
    (point,) = tp.simulate(
        CODE,
        {"dithered": lambda llr: SC(llr + torch.rand(llr.shape[1]))},
        points=1.0,
        channel=lambda sigma: lambda bits: 1 - 2.0 * bits + sigma * torch.randn(bits.shape),
        max_errors=None,
        max_frames=9000,
        batch_size=100,
        seed=3,
        out=copied("run-callables-v1.json", tmp_path),
    )
    assert counts(point) == (9000, 5593, 21869)


def test_a_callable_of_a_version_1_file_is_checked_by_counting_again(tmp_path):
    out = copied("run-reed-solomon-v1.json", tmp_path)
    run = functools.partial(tp.simulate, RS, ebn0_db=6.0, max_errors=30, out=out)
    for other in (tp.ChaseDecoder(RS), hidden(tp.ChaseDecoder(RS))):
        with pytest.raises(ValueError, match="a different decoder 'd'"):
            run({"d": other})
    stored = json.loads(out.read_text())
    assert counts(run({"d": hidden(HARD)})[0]) == (131, 30, 276)
    stored["points"][0]["decode_seconds"] = 3600.0
    out.write_text(json.dumps(stored))
    with pytest.warns(UserWarning, match="cannot check .* version 1"):
        run({"d": hidden(HARD)})


def modulated(modulation):
    return lambda point, code: tp.AWGN(ebn0_db=point, rate=code.rate, modulation=modulation)


@pytest.mark.parametrize(
    ("channel", "names", "refusal"),
    [
        ("awgn", ["awgn", "bpsk"], None),
        (modulated(tp.QAM(4)), ["awgn", "qpsk"], None),
        ("rayleigh", ["rayleigh", "bpsk"], "BPSK over Rayleigh"),
        (modulated(tp.QAM(16)), ["awgn", "16-qam"], "16-QAM over AWGN"),
        (modulated(tp.QAM(4, trainable=True)), ["awgn", "custom"], "a custom modulation"),
        (lambda point: tp.BSC(0.1), ["bsc", None], "BSC"),
    ],
)
def test_results_name_their_channel_and_get_only_its_bounds(tmp_path, channel, names, refusal):
    tp.simulate(CODE, SC, ebn0_db=[1, 2], channel=channel, out=tmp_path)
    results = tp.load_results(tmp_path)
    assert [results.channel, results.modulation] == names
    results.save_csv(tmp_path / "a.csv")
    row = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["channel"], row["modulation"] or None] == names
    if refusal is None:
        assert len(results.plot(normal_approximation=True).axes[0].get_legend().texts) == 2
        return
    for bound in ({"normal_approximation": True}, {"union_bound": CODE}):
        with pytest.raises(ValueError, match=f"for BPSK over AWGN, not for {refusal}"):
            results.plot(**bound)
    line = ["plot", str(SAMPLES / "results-v1.json"), str(tmp_path), "-o", str(tmp_path / "a.png")]
    assert main([*line, "--normal-approximation"]) == 2


def test_bounds_over_a_channel_that_is_not_known_bring_a_warning():
    own = tp.simulate(CODE, SC, ebn0_db=1, channel=lambda _: lambda bits: tp.BSC(0.1)(bits))
    with pytest.warns(UserWarning, match="left out for a custom channel"):
        assert len(own.plot(normal_approximation=True).axes[0].get_legend().texts) == 1
    old = dataclasses.replace(own, channel=None)
    with pytest.warns(UserWarning, match="version 1 does not say"):
        assert len(old.plot(normal_approximation=True).axes[0].get_legend().texts) == 2


def test_a_module_visits_the_device_of_the_run():
    class Elsewhere(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.register_buffer("gain", torch.ones(1, device="meta"))

        def to(self, device):
            self.gain = torch.ones(1, device=device)

        def forward(self, llr):
            return SC(llr * self.gain)

    model = Elsewhere()
    found, expected = (tp.simulate(CODE, one, ebn0_db=2.0, device="cpu") for one in (model, SC))
    assert counts(found[0]) == counts(expected[0])
    assert model.gain.is_meta
