"""Product, concatenated and staircase codes, and all the classical codes in files and commands."""

import functools
import pickle

import brute_force
import numpy as np
import pytest
import torch
from helpers import SAMPLES, noisy_frames
from hypothesis import given, settings
from test_cli import run  # noqa: F401

import torchpolar as tp

STORED = {
    "convolutional": tp.ConvolutionalCode(
        8, (0o13, 0o15), feedback=0o13, termination="tail-biting", puncturing=[1, 1, 1, 0]
    ),
    "turbo": tp.TurboCode(16),
    "product": tp.ProductCode(tp.hamming(3), tp.reed_muller(1, 2)),
    "concatenated": tp.ConcatenatedCode(
        tp.ReedSolomon(7, 5),
        tp.ConvolutionalCode(21, (7, 5)),
        interleaver=tp.block_interleaver(21, 3),
    ),
    "staircase": tp.StaircaseCode(tp.bch(14, 10), 2),
}


def frame_errors(decoder, message, llr):
    return int((decoder(llr) != message).any(1).sum())


@settings(max_examples=20)
@given(brute_force.linear_codes(max_n=6, max_k=3), brute_force.linear_codes(max_n=5, max_k=3))
def test_a_product_is_the_kronecker_product(rows, columns):
    code = tp.ProductCode(rows, columns)
    assert torch.equal(code.generator_matrix, columns.generator_matrix.kron(rows.generator_matrix))
    message = torch.randint(2, (5, code.k), dtype=torch.int8)
    assert torch.equal(tp.ProductDecoder(code, 1)(4.0 - 8 * code.encode(message)), message)


@torch.no_grad()
def test_a_product_without_cycles_gives_the_posteriors():
    code = tp.ProductCode(tp.hamming(3), tp.repetition(1))
    llr = noisy_frames(code, 10)[1]
    soft, expected = tp.ProductDecoder(code, 2).soft(llr), brute_force.posteriors(code, llr)
    np.testing.assert_allclose(soft.message, expected[0], atol=1e-4)
    np.testing.assert_allclose(soft.codeword, expected[1], atol=1e-4)


@pytest.mark.parametrize("part", ["bcjr", tp.ExhaustiveDecoder, {"type": "list", "list_size": 4}])
def test_iterating_on_a_product_nears_maximum_likelihood(part):
    code = tp.ProductCode(tp.reed_muller(1, 3), tp.hamming(3))
    message, llr = noisy_frames(code, 1500, sigma=1.05)
    build = functools.partial(tp.ProductDecoder, code, rows=part, columns=part)
    once, often = (frame_errors(build(iterations), message, llr) for iterations in (1, 4))
    assert often < 0.9 * once
    assert often < 2 * frame_errors(tp.OSDecoder(code, 4), message, llr)


def test_the_rows_of_a_staircase_are_component_words():
    component = tp.bch(30, 20)
    code = tp.StaircaseCode(component, 3, tail=1)
    message = torch.randint(2, (code.k,))
    word = code.encode(message)
    tail = torch.cat([torch.zeros(15, 5, dtype=torch.int64), word[675:].view(15, 10)], dim=1)
    blocks = torch.cat([0 * tail[None], word[:675].view(3, 15, 15), tail[None]])
    rows = torch.cat([blocks[:-1].mT, blocks[1:]], dim=-1)
    assert not (rows @ component.parity_check_matrix.long().T % 2).any()
    assert torch.equal(blocks[1:4, :, :5].flatten(), message)


def test_a_terminated_staircase_has_the_distance_of_its_smallest_stall():
    """d words that each cross the others once make d·(d + 1)/2 bits or more."""
    code = tp.StaircaseCode(tp.extend(tp.bch(11, 7)), 3, tail=2)
    weights = brute_force.codebook(code)[1].sum(1)
    assert (code.n, code.k) == (168, 18)
    assert weights[1:].min() == tp.analysis.minimum_distance(code) >= 10


def test_a_wider_window_and_soft_decisions_each_gain():
    code = tp.StaircaseCode(tp.bch(30, 25), 6)
    message, llr = noisy_frames(code, 100, sigma=0.48)
    narrow, wide = (
        frame_errors(
            tp.StaircaseDecoder(code, window, 3, component="berlekamp-massey"), message, llr
        )
        for window in (2, 5)
    )
    assert narrow > 1.3 * wide
    assert wide > 5 * frame_errors(tp.StaircaseDecoder(code), message, llr)


def test_an_interleaver_lets_the_outer_code_mend_a_burst():
    outer, inner = tp.ReedSolomon(15, 11), tp.ConvolutionalCode(240, (7, 5))
    by_symbols = [4 * symbol + bit for symbol in tp.block_interleaver(60, 4) for bit in range(4)]
    plain, mixed = (
        tp.ConcatenatedCode(outer, inner, interleaver=one) for one in (None, by_symbols)
    )
    message = torch.randint(2, (20, plain.k), dtype=torch.int8)
    for code in (plain, mixed):
        llr = 4.0 - 8 * code.encode(message)
        llr[:, 20:68] = torch.randn(20, 48)
        decoded = tp.ConcatenatedDecoder(code).decode(llr)
        assert torch.equal(decoded.message, message) == decoded.success.all() == (code is mixed)


def test_hard_inner_decisions_erase_what_fails():
    code = tp.ConcatenatedCode(tp.ReedSolomon(15, 11), tp.reed_muller(1, 3))
    message = torch.randint(2, (code.k,), dtype=torch.int8)
    llr = (1.0 - 2 * code.encode(message)).view(15, 8)
    llr[:4, :2] *= -1
    assert torch.equal(tp.ConcatenatedDecoder(code, inner="majority-logic")(llr.flatten()), message)


@pytest.mark.parametrize("kind", STORED)
def test_files_of_version_1_hold_the_same_code(run, kind):  # noqa: F811
    code, path = STORED[kind], SAMPLES / f"{kind}-v1.json"
    assert tp.load_code(path) == code == pickle.loads(pickle.dumps(code))
    assert code.encode(np.zeros((0, 2, code.k), bool)).shape == (0, 2, code.n)
    message, llr = noisy_frames(code, 5, sigma=0.3)
    np.save("words.npy", llr)
    run(f"decode {path} words.npy -o bits.npy")
    np.testing.assert_array_equal(np.load("bits.npy"), message)
    assert f"n           {code.n}" in run(f"info {path}").out


def test_the_design_command_builds_and_combines(run):  # noqa: F811
    run("design --family hamming -m 3 -o h.json")
    run("design --family reed-muller -r 1 -m 2 -o r.json")
    for line, expected in {
        "product --parts h.json r.json": STORED["product"],
        "shorten --parts h.json --positions 0": tp.shorten(tp.hamming(3), [0]),
        "convolutional -k 8 --generators 13 15 --feedback 13 --termination tail-biting "
        "--puncturing 1 1 1 0": STORED["convolutional"],
        'turbo -k 8 --interleaver {"type":"block","rows":2}': tp.TurboCode(
            8, interleaver=tp.block_interleaver(8, 2)
        ),
        "rao-reddy": tp.rao_reddy(),
    }.items():
        run(f"design --family {line} -o out.json")
        assert tp.load_code("out.json") == expected
    assert "2 --parts" in run("design --family product --parts h.json -o out.json", 2).err


def test_a_config_nests_codes_and_gives_a_decoder_its_own(run, tmp_path):  # noqa: F811
    config = """
    code: {family: product, rows: {family: hamming, m: 3}, columns: code.json}
    decoders:
      a: {type: product, iterations: 1, columns: {type: list, list_size: 2}}
      b: {type: syndrome, code: {family: extend, code: {family: golay}}}
    ebn0_db: [1]
    max_frames: 20
    """
    (tmp_path / "c.yaml").write_text(config)
    run("simulate c.yaml -o out")
    assert [(point.decoder, point.n) for point in tp.load_results("out")] == [("a", 224), ("b", 24)]
    for code, cause in {
        "&loop {family: dual, code: *loop}": "nested deeper than the limit",
        "{family: convolutional, k: 9, generators: [171, 133]}": "octal digits in quotes",
    }.items():
        (tmp_path / "c.yaml").write_text(
            f"code: {code}\ndecoders: {{a: {{type: osd}}}}\nebn0_db: [1]"
        )
        assert cause in run("simulate c.yaml", 2).err


@pytest.mark.parametrize(
    ("build", "text"),
    [
        (
            lambda: tp.ProductCode(tp.ReedSolomon(7, 3), tp.golay()),
            "rows must be one of our binary",
        ),
        (lambda: tp.ProductDecoder(STORED["product"], rows="syndrome"), "rows must have a soft"),
        (lambda: tp.ProductDecoder(STORED["product"], rows=tp.BCJRDecoder(tp.golay())), "instance"),
        (lambda: tp.StaircaseCode(tp.golay(), 2), "even length"),
        (lambda: tp.StaircaseCode(tp.reed_muller(2, 4), 2), "first 11 positions"),
        (lambda: tp.ConcatenatedCode(tp.golay(), tp.hamming(3), depth=2), "multiple of 4"),
        (lambda: tp.ConcatenatedDecoder(tp.golay()), "must be a ConcatenatedCode"),
    ],
)
def test_refusals(build, text):
    with pytest.raises((TypeError, ValueError), match=text):
        build()


CHECKED = {
    tp.SyndromeDecoder: tp.hamming(3),
    tp.InformationSetDecoder: tp.hamming(3),
    tp.ExhaustiveDecoder: tp.hamming(3),
    tp.MajorityLogicDecoder: tp.reed_muller(1, 3),
    tp.HadamardDecoder: tp.reed_muller(1, 3),
    tp.ProductDecoder: STORED["product"],
    tp.StaircaseDecoder: STORED["staircase"],
    tp.ConcatenatedDecoder: STORED["concatenated"],
}


@pytest.mark.parametrize("cls", CHECKED)
def test_the_conventions_hold(cls):
    code = CHECKED[cls]
    decoder, (message, llr) = cls(code), noisy_frames(code, 6, sigma=0.7)
    expected = decoder(llr)
    for leading in ((), (2, 3), (0,), (3, 0)):
        count = np.prod(leading, dtype=int)
        decoded = decoder.decode(llr[:count].view(*leading, code.n).numpy())
        np.testing.assert_array_equal(
            decoded.message, expected[:count].view(*leading, code.k), strict=True
        )
        assert {one.shape for one in (decoded.success, *decoded.work.values())} == {leading}
    known = decoder.decode((1.0 - 2 * code.encode(message)) * torch.inf)
    assert torch.equal(known.message, message)
    assert known.success.all()
    assert not decoder(0 * llr).any()
    assert torch.equal(pickle.loads(pickle.dumps(decoder))(llr), expected)
    assert torch.equal(cls(code, chunk_size=4)(llr), expected)
    if decoder._has_soft_output:
        wanted = llr.clone().requires_grad_()
        assert torch.autograd.grad(decoder.soft(wanted).message.sum(), wanted)[0].any()
    if cls is not tp.ConcatenatedDecoder:  # whose outer decoder is compiled only
        assert decoder.to("meta")(llr.to("meta")).shape == expected.shape
    llr[4, 1] = torch.nan
    with pytest.raises(ValueError, match="NaN at frame 4, position 1"):
        cls(code)(llr)


def test_a_part_of_the_users_own_is_not_saved(tmp_path):
    own = type("Own", (tp.BCJRDecoder,), {})
    with pytest.raises(TypeError, match="state_dict of your own class"):
        tp.save_decoder(tp.ProductDecoder(STORED["product"], rows=own), tmp_path / "d.safetensors")
