"""The simulator against closed forms, plain counting and its own promises."""

import csv
import dataclasses
import math

import numpy as np
import pytest
import reference
import torch
from helpers import SAMPLES
from scipy import stats

import torchpolar as tp

CODE = tp.design_polar(32, 10, crc="CRC6")
SC = tp.SCDecoder(CODE)


class Uncoded:
    n = k = 20

    def encode(self, message):
        return message


def test_uncoded_bpsk_follows_the_q_function():
    results = tp.simulate(Uncoded(), lambda llr: llr < 0, ebn0_db=[0, 4, 7], max_errors=5000)
    for point in results:
        ber = stats.norm.sf(math.sqrt(2 * 10 ** (point.value / 10)))
        assert stats.binomtest(point.bit_errors, 20 * point.frames, ber).pvalue > 1e-3
        assert stats.binomtest(point.frame_errors, point.frames, 1 - (1 - ber) ** 20).pvalue > 1e-3
        assert point.ml_errors == point.undetected_errors == point.frame_errors == 5000
        exact = stats.binomtest(point.frame_errors, point.frames).proportion_ci()
        assert point.fer_interval == pytest.approx(tuple(exact))


def test_ber_intervals_cover_the_truth_although_errors_come_in_bursts():
    code = tp.design_polar(32, 16)
    options = {"ebn0_db": 2.0, "max_errors": None, "progress": False}
    (truth,) = tp.simulate(code, tp.SCDecoder(code), max_frames=10**6, seed=1000, **options)
    runs = [tp.simulate(code, tp.SCDecoder, max_frames=300, seed=s, **options) for s in range(100)]
    assert sum(run[0].ber_interval[0] < truth.ber < run[0].ber_interval[1] for run in runs) >= 92


def test_every_count_equals_plain_counting():
    seen = []

    def channel(bits):
        seen.append((bits, tp.AWGN(sigma=1.1)(bits)))
        return seen[-1][1]

    decoder = tp.ListDecoder(CODE, 2)
    (point,) = tp.simulate(CODE, decoder, points=[0], channel=lambda _: channel, max_errors=900)
    sent, llr = (tensor[: point.frames] for tensor in seen[0])
    message = torch.tensor([reference.read_message(CODE, word)[0] for word in sent.numpy()])
    assert 0.45 < message.float().mean() < 0.55
    decoded = decoder.decode(llr)
    wrong = (decoded.message != message).any(1)
    likelier = ((sent - CODE.encode(decoded.message)) * llr).sum(1) > 0
    missing = ~(decoder.candidates(llr).codeword == sent[:, None]).all(-1).any(-1)
    assert wrong[-1]
    assert point.frame_errors == wrong.sum() == 900
    assert point.bit_errors == (decoded.message != message).sum()
    assert point.undetected_errors == (wrong & decoded.success).sum() > 0
    assert point.ml_errors == likelier.sum() > 0
    assert point.list_misses == (missing & wrong).sum() > 0
    assert point.throughput > 0


def test_a_maximum_likelihood_decoder_meets_its_bound():
    code = tp.design_polar(16, 3, crc=0xB)
    (point,) = tp.simulate(code, tp.ListDecoder(code, 64), ebn0_db=1.0)
    assert (point.ml_errors, point.list_misses) == (point.frame_errors, 0)


def test_counts_depend_on_the_seed_alone():
    def run(**options):
        return tp.simulate(CODE, SC, **{"ebn0_db": [6.0], "max_errors": 200} | options)[-1]

    first = run()
    assert first.frames > 8192
    assert first == run(batch_size=777) == run(ebn0_db=[1.0, 6.0]) != run(seed=1)


def test_a_stop_on_time_gives_a_prefix():
    options = {"ebn0_db": 2.0, "max_errors": None}
    (timed,) = tp.simulate(CODE, SC, max_frames=None, max_seconds=0.05, **options)
    assert tp.simulate(CODE, SC, max_frames=timed.frames, **options)[0] == timed


def test_compared_decoders_get_the_same_frames():
    results = tp.simulate(
        CODE, {"spoils": lambda llr: SC(llr.zero_()), "a": SC, "b": lambda llr: SC(llr)}, ebn0_db=2
    )
    assert results["a"][0].bit_errors == results["b"][0].bit_errors
    assert len({point.frames for point in results}) == 1


def test_a_users_module_runs_in_eval_mode_without_gradients():
    class Model(torch.nn.Module):
        def forward(self, llr):
            assert not self.training
            assert not torch.is_grad_enabled()
            return SC(llr).float()

    model = Model()
    ours, theirs = (tp.simulate(CODE, one, ebn0_db=2.0)[0] for one in (SC, model))
    assert ours.bit_errors == theirs.bit_errors
    assert model.training


def test_an_interrupted_run_resumes_to_the_same_counts(tmp_path):
    decoded = []

    def decode(llr):
        if len(llr) > 1000 and not decoded:
            decoded.append(0)
            raise KeyboardInterrupt
        return SC(llr)

    options = {"ebn0_db": [2.0, 6.0], "max_errors": 200}
    with pytest.raises(KeyboardInterrupt):
        tp.simulate(CODE, decode, out=tmp_path, **options)
    assert [point.frame_errors == 200 for point in tp.load_results(tmp_path)] == [True, False]
    resumed = tp.simulate(CODE, decode, out=tmp_path, **options)
    assert resumed == tp.load_results(tmp_path) == tp.simulate(CODE, decode, **options)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"seed": 1}, "seed 0, not 1"),
        ({"code": tp.design_polar(32, 11, crc="CRC6")}, "a different code or channel"),
        ({"code": tp.design_polar(32, 11, crc="CRC6"), "ebn0_db": 3.0}, "a different code"),
        ({"decoder": {"d": tp.ListDecoder}}, "a different decoder 'd'"),
        ({"decoder": {"e": tp.SCDecoder}}, "decoders"),
    ],
)
def test_a_changed_run_is_not_mixed_into_old_counts(tmp_path, change, text):
    options = {"code": CODE, "decoder": {"d": tp.SCDecoder}, "ebn0_db": 2.0, "out": tmp_path}
    first = tp.simulate(**options)
    with pytest.raises(ValueError, match=text):
        tp.simulate(**options | change)
    assert tp.load_results(tmp_path) == first


def test_stored_results_of_version_1_open_and_their_frames_repeat():
    stored = tp.load_results(SAMPLES / "results-v1.json")
    code = tp.load_code(SAMPLES / "code-v1.json")
    decoders = {"SC": tp.SCDecoder, "list": tp.ListDecoder}
    again = tp.simulate(code, decoders, ebn0_db=[1.0, 3.0], max_errors=20, seed=7, stream=1)
    assert stored == dataclasses.replace(again, channel=None, modulation=None)


def test_names_stay_text_in_tables_and_plots(tmp_path):
    names = ["=1+1", r"_$\broken{$", "two\nlines"]
    results = tp.simulate(CODE, dict.fromkeys(names, SC), ebn0_db=[0.0, 20.0], max_frames=500)
    results.save_csv(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        assert [row["decoder"] for row in csv.DictReader(file)][:3] == ["'=1+1", *names[1:]]
    assert len(str(results).splitlines()) == 7
    legend = results.plot(tmp_path / "out.png", title="$x^$").axes[0].get_legend()
    assert [text.get_text() for text in legend.texts][:2] == names[:2]
    assert np.fromfile(tmp_path / "out.png", np.uint8)[1:4].tobytes() == b"PNG"


def test_impossible_stored_counts_are_refused(tmp_path):
    results = tp.simulate(CODE, SC, ebn0_db=0.0)
    point = dataclasses.replace(results[0], frames=5)
    dataclasses.replace(results, points=(point,)).save(tmp_path / "bad.json")
    with pytest.raises(ValueError, match=r"bad.json: frame_errors must be from 0 to 5"):
        tp.load_results(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        ({"decoder": lambda llr: llr[:, :10]}, ValueError, "must be bits"),
        ({"decoder": lambda llr: llr < 0}, ValueError, r"must have shape \[32, 10\]"),
        ({"decoder": tp.SCDecoder(tp.design_polar(32, 10))}, ValueError, "was built for"),
        ({"channel": "bec"}, ValueError, "takes points"),
        ({"channel": tp.AWGN(sigma=1.0)}, TypeError, "a function from a point to a channel"),
        ({"ebn0_db": []}, ValueError, "one or more different values"),
        ({"max_errors": None, "max_frames": None}, ValueError, "at least one of"),
        ({"device": "abacus"}, ValueError, "device 'abacus' cannot be used"),
    ],
)
def test_mistakes_are_refused(change, error, text):
    with pytest.raises(error, match=text):
        tp.simulate(**{"code": CODE, "decoder": SC, "ebn0_db": 1.0} | change)
