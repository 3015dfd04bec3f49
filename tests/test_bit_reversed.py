"""Codes whose words are u·B·F^⊗m."""

import functools

import numpy as np
import pytest
import torch
from helpers import codes, noisy_frames
from hypothesis import given, settings

import torchpolar as tp
from torchpolar.cli import main

same = np.testing.assert_array_equal


def mirror(n):
    return [int(f"{index:0{n.bit_length() - 1}b}"[::-1], 2) for index in range(n)]


def reversed_words(code):
    return tp.PolarCode.from_dict(code.to_dict() | {"bit_reversed": True})


@pytest.mark.parametrize("n", [2, 4, 16, 128])
def test_the_generator_is_arikans(n):
    code = tp.design_polar(n, n // 2, bit_reversed=True)
    power = functools.reduce(np.kron, [np.array([[1, 0], [1, 1]])] * (n.bit_length() - 1))
    assert code.info_set == tp.design_polar(n, n // 2).info_set
    same(code.generator_matrix, (np.eye(n, dtype=int)[mirror(n)] @ power)[list(code.info_set)])
    assert code.bit_reversed == (n > 2)
    assert not tp.design_polar(n, n // 2).bit_reversed


@settings(max_examples=15)
@given(plain=codes())
def test_files_families_and_systematic_positions_keep_the_order(tmp_path, plain):
    code = reversed_words(plain)
    message = noisy_frames(code, 4)[0]
    word = code.encode(message)
    same(word, plain.encode(message)[:, mirror(code.n)])
    if code.systematic:
        same(word[:, list(code.systematic_positions)], message)
    tp.save_code(code, tmp_path / "code.json")
    for again in (tp.load_code(tmp_path / "code.json"), tp.CodeFamily([code])[0]):
        same(again.encode(message), word)
        assert again.bit_reversed == (code.n > 2)


@pytest.mark.parametrize("backend", ["auto", "torch"])
@pytest.mark.parametrize(
    "cls",
    [
        *(tp.SCDecoder, tp.ListDecoder, tp.FlipDecoder, tp.BPDecoder, tp.SCANDecoder),
        *(tp.NeuralBPDecoder, tp.PartitionedNeuralDecoder, tp.SequentialDecoder),
    ],
)
def test_decoders_decide_as_on_the_plain_code(cls, backend):
    plain, options = tp.design_polar(32, 10, crc="CRC6"), {"backend": backend}
    if cls in (tp.SequentialDecoder, tp.PartitionedNeuralDecoder):
        options = {}
    ours, theirs = cls(reversed_words(plain), **options), cls(plain, **options)
    ours.load_state_dict(theirs.state_dict())
    llr = noisy_frames(plain, 40)[1]
    found, expected = ours.decode(llr[:, mirror(32)]), theirs.decode(llr)
    same(found.message, expected.message)
    same(found.codeword, expected.codeword[:, mirror(32)])
    if cls in (tp.SCDecoder, tp.BPDecoder, tp.SCANDecoder):
        soft = ours.soft(llr[:, mirror(32)]).codeword
        torch.testing.assert_close(soft, theirs.soft(llr).codeword[:, mirror(32)])


@pytest.mark.parametrize(
    "build",
    [
        tp.SCDecoder,
        functools.partial(tp.ListDecoder, list_size=2),
        functools.partial(tp.BPDecoder, iterations=3),
    ],
    ids=["sc", "list", "bp"],
)
def test_so_do_the_triton_kernels(build):
    pytest.importorskip("triton", reason="Triton is for Linux only")
    device = "cuda" if torch.cuda.is_available() else "cpu"
    plain = tp.design_polar(32, 10, crc="CRC6")
    llr = noisy_frames(plain, 4)[1].to(device)
    found = build(reversed_words(plain), backend="triton").to(device).decode(llr[:, mirror(32)])
    expected = build(plain, backend="torch").to(device).decode(llr)
    assert torch.equal(found.message, expected.message)
    assert torch.equal(found.codeword, expected.codeword[:, mirror(32)])
    assert torch.equal(found.success, expected.success)


@pytest.mark.parametrize("pattern", ["last", "bit-reversed", "punctured"])
def test_unsent_positions_are_numbered_before_the_reversal(pattern):
    code = tp.design_polar(27, 9, pattern=pattern, bit_reversed=True)
    message, llr = noisy_frames(code, 8, sigma=0.2)
    sent = [index for index in mirror(32) if index not in code.shortened + code.punctured]
    same(code.encode(message), tp.PolarCode(32, code.info_set).encode(message)[:, sent])
    same(tp.SCDecoder(code)(llr), message)


def test_other_kernels_reverse_the_digits():
    kernels = [[[1, 1, 1], [1, 0, 1], [0, 1, 1]], [[1, 0], [1, 1]]]
    code = tp.PolarCode(6, range(6), kernel=kernels, bit_reversed=True)
    same(code.generator_matrix, np.kron(*kernels)[:, [0, 2, 4, 1, 3, 5]])
    code = tp.PolarCode(6, [2, 4, 5], kernel=kernels, bit_reversed=True)
    message, llr = noisy_frames(code, 8, sigma=0.2)
    same(tp.SCDecoder(code, backend="torch")(llr), message)


def test_a_learned_frozen_set_keeps_the_order():
    code = tp.PolarCode(8, [0, 6, 7], bit_reversed=True)
    run = {"ebn0_db": 2.0, "rounds": 1, "frames": 200, "window": 1, "progress": False}
    learned = tp.learn_frozen_set(code, tp.SCDecoder, **run)
    assert learned.bit_reversed
    assert learned.info_set != code.info_set


def test_the_two_flags_differ(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = tp.design_polar(16, 6, bit_reversed=True)
    (tmp_path / "set.txt").write_text(" ".join(str(mirror(16)[one]) for one in code.info_set))
    stated = "convert set.txt --code-format info-set -n 16 --base 0 --bit-reversed true"
    for line, expected in {
        "design -n 16 -k 6 --bit-reversed-words": code,
        f"{stated} --bit-reversed-words": code,
        stated: tp.design_polar(16, 6),
    }.items():
        assert main([*line.split(), "-o", "code.json"]) == 0
        assert tp.load_code("code.json") == expected
    tp.save_code(tp.hamming(3), "code.json")
    with pytest.raises(ValueError, match="needs a polar code"):
        tp.load_code("code.json", bit_reversed_words=True)
