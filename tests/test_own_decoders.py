"""A user's decoder gets shapes, checks, files, configs, training and the command line."""

import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from helpers import ROOT, noisy_frames, run_python
from matrix import KINDS, random_frames
from torch import nn

import torchpolar as tp
from torchpolar.cli import main
from torchpolar.decoders import registry

CODE = tp.design_polar(16, 8)
SCRIPT = """
import torch, torchpolar as tp

class Net(tp.Decoder):
    def __init__(self, code: tp.PolarCode, width: int = 8):
        super().__init__(code)
        layers = torch.nn.Linear(code.n, width), torch.nn.Linear(width, code.k)
        self.net = torch.nn.Sequential(*layers)

    def beliefs(self, llr):
        return self.net(llr)

class Damped(tp.Rule):
    def __init__(self, gain=0.5):
        super().__init__()
        self.gain = torch.nn.Parameter(torch.tensor(gain))

    def check(self, a, b, node):
        return self.gain * super().check(a, b, node)
"""
REGISTERING = 'tp.register_decoder("net", Net)\ntp.register_rule("damped", Damped)\n'


class Network(tp.Decoder):
    def __init__(self, code, width=8, *, on_codeword=False):
        super().__init__(code)
        layers = nn.Linear(code.n, width), nn.BatchNorm1d(width)
        self.net = nn.Sequential(*layers, nn.Linear(width, code.n if on_codeword else code.k))

    def beliefs(self, llr):
        return self.net(llr)


class Echo(tp.Decoder):
    def beliefs(self, llr):
        return llr


class Slicer(tp.Decoder):
    def decide(self, llr):
        return llr.numpy() < 0


class Tuned(tp.ListDecoder):
    def __init__(self, code, gain=0.9):
        super().__init__(code, 2, rule=tp.MinSum(gain))


@pytest.fixture(autouse=True)
def own_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield
    sys.modules.pop("mine", None)


@pytest.mark.parametrize("cls", [Echo, Slicer])
@pytest.mark.parametrize("kind", KINDS)
def test_decisions_on_the_code_bits_give_the_message(cls, kind):
    code = KINDS[kind]()
    message, signs = random_frames(code, 6)
    found = cls(code).decode(signs.view(2, 3, -1).double().numpy())
    assert found.message.reshape(6, -1).tolist() == message.tolist()
    assert found.success.all()
    signs[0, 0] *= -1
    assert cls(code).decode(signs).success.tolist() == [False] + [True] * 5


def test_beliefs_about_the_message_give_the_rest():
    class Repeat(tp.Decoder):
        def beliefs(self, llr):
            return llr[:, :2]

    soft = Repeat(tp.single_parity_check(3)).soft(torch.tensor([1.0, -2.0, 9.0]))
    parity = 2 * np.arctanh(np.tanh(0.5) * np.tanh(-1))
    assert soft.codeword.tolist() == pytest.approx([1, -2, parity], abs=1e-5)
    assert soft.confidence.item() == pytest.approx(1 / (1 + np.exp(-1)) / (1 + np.exp(-2)))


@pytest.mark.parametrize("on_codeword", [False, True])
def test_shapes_types_and_gradients(on_codeword):
    decoder, llr = Network(CODE, on_codeword=on_codeword).eval(), noisy_frames(CODE, 6)[1]
    expected = decoder(llr)
    assert (expected.dtype, decoder.backend_for(llr)) == (torch.int8, "torch")
    assert np.array_equal(decoder(llr.double().numpy()[0]), expected[0])
    assert decoder.decode(llr[:0]).codeword.shape == (0, 16)
    assert torch.equal(torch.compile(decoder, backend="eager")(llr), expected)
    assert decoder.soft(torch.full((16,), torch.inf)).message.isfinite().all()
    decoder.soft(llr).message.sum().backward()
    assert decoder.net[0].weight.grad.any()


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ({}, "must override beliefs or decide"),
        (
            {"beliefs": lambda self, llr: llr[:, :3]},
            r"beliefs must give shape \[1, 8\] or \[1, 16\]",
        ),
        ({"beliefs": lambda self, llr: llr < 0}, "bits are for decide"),
        ({"decide": lambda self, llr: 3 * llr}, "the output of decide must be"),
    ],
)
def test_a_mistake_is_named(methods, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        type("Wrong", (tp.Decoder,), methods)(CODE)(torch.ones(16))


def test_the_base_checks_its_input():
    with pytest.raises(ValueError, match="NaN at position 0"):
        Echo(CODE)(torch.full((16,), torch.nan))
    with pytest.raises(TypeError, match="if these are bits"):
        Echo(CODE)(torch.ones(16, dtype=torch.int64))
    with pytest.raises(TypeError, match="Slicer has no soft output"):
        Slicer(CODE).soft(torch.ones(16))
    with pytest.raises(ValueError, match="runs on torch only"):
        Echo(CODE, backend="numba")


def test_a_registered_decoder_is_saved_with_its_arguments():
    decoder, llr = Network(CODE, np.int64(5), on_codeword=True), noisy_frames(CODE, 20)[1]
    decoder(llr)  # which moves the batch norm's statistics
    decoder.eval().llr_max = 3.0
    assert decoder.settings() == {"width": 5, "on_codeword": True, "llr_max": 3.0}
    with pytest.raises(TypeError, match="register_decoder"):
        tp.save_decoder(decoder, "own.safetensors")
    tp.register_decoder("network", Network)
    tp.save_decoder(decoder, "own.safetensors")
    for twin in (
        tp.load_decoder("own.safetensors", chunk_size=7),
        pickle.loads(pickle.dumps(decoder)),
    ):
        assert twin.settings() == decoder.settings()
        torch.testing.assert_close(twin.soft(llr).codeword, decoder.soft(llr).codeword)
    registry.DECODERS._added.clear()
    with pytest.raises(ValueError, match="got 'network'"):
        tp.load_decoder("own.safetensors")


def test_a_subclass_of_ours_and_a_rule_are_saved():
    tp.register_decoder("tuned", Tuned)
    rules = tp.FixedPoint(4, 6, 0.5), tp.MinSum([0.5, 0.6, 0.7, 0.8], trainable=True), tp.Rule()
    for decoder in (Tuned(CODE, 0.25), *(tp.SCDecoder(CODE, rule=rule) for rule in rules)):
        tp.save_decoder(decoder, "own.safetensors")
        for twin in (tp.load_decoder("own.safetensors"), pickle.loads(pickle.dumps(decoder))):
            assert (type(twin), twin.settings()) == (type(decoder), decoder.settings())
            assert [*twin.state_dict()] == [*decoder.state_dict()]
            assert twin._nodes.rule is twin.rule


def test_what_cannot_be_registered_or_stored_is_refused():
    tp.register_decoder("echo", Echo)
    tp.register_decoder("echo", type("Echo", (Echo,), {}))  # as a notebook's cell, run again
    for name, cls, cause in [
        ("sc", Echo, "taken by SCDecoder"),
        ("echo", Slicer, "taken by Echo"),
        ("my decoder", Echo, "name must be"),
        ("linear", nn.Linear, "subclass of torchpolar.Decoder"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            tp.register_decoder(name, cls)
    tp.register_decoder("network", Network)
    with pytest.raises(TypeError, match="on_codeword is neither plain data"):
        tp.save_decoder(Network(CODE, on_codeword=print), "own.safetensors")
    # A resumed simulation compares settings, which so must hold no address.
    assert Network(CODE, on_codeword=lambda: 0).settings()["on_codeword"] == {"type": None}


def test_a_simulation_seeds_a_decoder_that_draws():
    class Guess(tp.Decoder):
        def beliefs(self, llr):
            return llr + torch.randn_like(llr)

    runs = [
        tp.simulate(CODE, Guess, ebn0_db=[6], max_frames=300, max_errors=None) for _ in range(2)
    ]
    assert runs[0].points[0].bit_errors == runs[1].points[0].bit_errors > 0


@pytest.mark.parametrize(
    "decoder",
    [
        {"type": "net", "width": 5},
        {"class_path": "mine.Net", "init_args": {"width": 5}},
        {"type": "sc", "rule": {"type": "damped", "gain": 0.25}},
        {"class_path": "torchpolar.NeuralBPDecoder", "init_args": {"iterations": 2}},
    ],
    ids=["type", "class_path", "rule", "ours"],
)
def test_from_a_config_to_the_command_line(decoder, tmp_path, capsys):
    (tmp_path / "mine.py").write_text(SCRIPT + REGISTERING)
    tp.save_code(CODE, "code.json")
    model = {"code": "code.json", "decoder": decoder, "steps_per_epoch": 2, "validation_frames": 9}
    trainer = {"max_epochs": 1, "logger": False, "enable_checkpointing": False}
    (tmp_path / "train.yaml").write_text(yaml.dump({"model": model, "trainer": trainer}))
    run = {"decoders": {"own": {"weights": "own.safetensors"}}, "ebn0_db": [1], "max_errors": 3}
    (tmp_path / "run.yaml").write_text(yaml.dump({"code": "code.json", **run}))
    np.save("llr.npy", llr := noisy_frames(CODE, 30)[1].numpy())
    for line in [
        "train train.yaml --import mine -o own.safetensors",
        "simulate run.yaml -o run --import=mine.py",
        "decode code.json llr.npy --import mine --weights own.safetensors -o bits.npy",
    ]:
        assert main(line.split()) == 0, capsys.readouterr().err
    loaded = tp.load_decoder("own.safetensors")
    assert np.array_equal(np.load("bits.npy"), loaded(llr))
    assert loaded.settings().get("width", 5) == 5
    assert "rule" not in decoder or loaded.rule.gain.item() != 0.25


def test_a_missing_import_is_named(capsys):
    assert main(["info", "code.json", "--import", "absent"]) == 2
    assert "--import absent: No module named 'absent'" in capsys.readouterr().err


def test_an_installed_package_registers_by_entry_points(tmp_path):
    (tmp_path / "mine.py").write_text(SCRIPT)
    (about := tmp_path / "mine-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (about / "entry_points.txt").write_text(
        "[torchpolar.decoders]\nbroken = absent:Net\nnet = mine:Net\n"
        "[torchpolar.rules]\ndamped = mine:Damped\n"
    )
    script = """
import torchpolar as tp, mine
code = tp.design_polar(16, 8)
for decoder in (mine.Net(code), tp.SCDecoder(code, rule="damped")):
    tp.save_decoder(decoder, "own.safetensors")
    print(tp.load_decoder("own.safetensors").settings())
"""
    printed = run_python("-c", script, cwd=tmp_path).splitlines()
    assert printed[0] == "{'width': 8}"
    assert "{'type': 'damped', 'gain': 0.5}" in printed[1]


def test_the_manuals_network_learns_and_decodes_a_file(tmp_path):
    page = (ROOT / "docs" / "own-decoders.md").read_text()
    blocks = re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert max(len(text.splitlines()) for text in (blocks[0] + blocks[1], *blocks[2:])) < 30
    (tmp_path / "mine.py").write_text(blocks[0])
    exec(blocks[0] + blocks[1], names := {})
    registry.DECODERS._added.clear()
    (command,) = re.findall(r"^torchpolar (.*)", page, re.MULTILINE)
    assert main(command.split()) == 0
    decided = np.array(
        [[*line.replace(" ", "")] for line in Path("bits.txt").read_text().splitlines()], int
    )
    assert (decided != names["bits"].numpy()).any(1).mean() < 0.3


def test_settings_are_what_builds_the_decoder_again():
    class Tricky(Echo):
        def __init__(self, code, widths, gain_db=6.0, steps=1, rule=None):
            super().__init__(tp.as_polar(code))
            widths.insert(0, code.n)
            self.gain_db, self.steps, self.rule = 10 ** (gain_db / 20), steps, rule

    tp.register_decoder("tricky", Tricky)
    decoder = Tricky(tp.hamming(3), [4], rule=tp.MinSum(0.5))
    decoder.steps = 2
    tp.save_decoder(decoder, "own.safetensors")
    twin = tp.load_decoder("own.safetensors")
    assert (twin.settings()["widths"], twin.steps, twin.rule.scale) == ([4], 2, 0.5)
    decoder.gain_db = 3.0
    with pytest.raises(TypeError, match="argument gain_db"):
        tp.save_decoder(decoder, "own.safetensors")


def test_a_graph_leaves_a_decoder_of_code_bits_whole():
    decoder, llr = Echo(CODE), noisy_frames(CODE, 6)[1]
    program = torch.export.export(decoder, (llr,)).module()
    whole = torch.compile(decoder, backend="eager", fullgraph=True)
    assert program(llr).tolist() == whole(llr).tolist() == decoder(llr).tolist()


def test_beliefs_that_are_nan_fail_their_frame():
    class Root(tp.Decoder):
        def beliefs(self, llr):
            return llr[:, :8].sqrt()

    llr = torch.tensor([[1.0], [-1.0]]).expand(2, 16)
    assert Root(CODE).decode(llr).success.tolist() == [True, False]
