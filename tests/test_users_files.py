"""Ordinary files give the right result, or a message that names the cause."""

import contextlib
import io
import zlib

import numpy as np
import pytest
import yaml

import torchpolar as tp
from torchpolar.algebra.crc import CRC
from torchpolar.cli import main
from torchpolar.formats.config import load_config
from torchpolar.formats.frame_files import read_frames

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
same = np.testing.assert_array_equal
CODE = tp.PolarCode(16, [6, 7, *range(10, 16)])
INFO, FROZEN = {"format": "info-set", "n": 16}, {"format": "frozen-set", "n": 16}
DECODE = "decode code-16-8.json"


@pytest.fixture
def run(shared, monkeypatch, capsys):
    """Run a command among the public inputs."""
    monkeypatch.chdir(shared / "inputs")

    def command(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    return command


@pytest.fixture
def write(tmp_path):
    def written(content, name="a.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return written


def frames(path, width, order=None, stated=None):
    return np.concatenate(list(read_frames(path, width, stated, order=order)))


@pytest.mark.parametrize(
    "line",
    [
        f"{DECODE} bytes.bin --input-format int8",
        f"{DECODE} int8.npy",
        f"{DECODE} int8.npy --precision int8",
        f"{DECODE} matlab.txt",
        f"{DECODE} bit-reversed-llr.txt --bit-reversed-words",
        "decode frozen-16.txt bit-reversed-llr.txt --code-format frozen-set -n 16 "
        "--bit-reversed-words",
    ],
)
def test_public_frames_give_their_messages(run, line):
    same(np.loadtxt(io.StringIO(run(line).out)), np.loadtxt("messages-16-8.txt"))


@pytest.mark.parametrize(
    ("line", "doubt"),
    [
        ("decode code-crc6.json words.bin", "nothing in it is negative"),
        ("decode code-crc6.json unsigned.txt", "nothing in it is negative"),
        (f"{DECODE} bytes.bin", "does not look like float32 .* int8"),
        ("simulate crc-length.yaml --quiet", "CRC11"),
    ],
)
def test_public_files_that_warn(run, line, doubt):
    with pytest.warns(UserWarning, match=doubt) as caught:
        run(line)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{DECODE} thousands.csv", "line 2: the mark in 2,826 may part thousands"),
        ("encode code-16-8.json labelled.txt", "line 1: value 1 is 'bits'"),
        ("info h.txt --code-format parity-check", "line 1: value 1 is 'H'"),
        ("info pandas.csv --code-format info-set -n 16", "a column's name"),
        ("info count.txt --code-format info-set -n 16 --base 0", "line 1 may be a header"),
        ("info hole.csv --code-format frozen-set -n 16", "line 5: value 1 is empty"),
        ("info transposed.alist", "give --transposed true"),
        ("info frozen-128.txt --code-format info-set -n 128", "give --code-format frozen-set"),
        ("info z.polar -k 8", "give --best lowest"),
    ],
)
def test_public_files_that_are_refused(run, line, cause):
    assert cause in run(line, 2).err


def test_public_codes(shared):
    def load(name, **options):
        return tp.load_code(shared / "inputs" / name, **options)

    for name in ("order.json", "comment.txt", "aff3ct.txt"):
        assert load(name, k=8) == CODE
    assert load("mask.csv", format="frozen-mask") == CODE
    scores = np.loadtxt(shared / "inputs/z.polar")
    assert set(load("z.polar", k=8, best="lowest").info_set) == set(np.argsort(scores)[:8])
    for code in (
        load("transposed.alist", transposed=True),
        load("generator.alist", format="generator"),
    ):
        words = code.encode(np.arange(16)[:, None] >> np.arange(4) & 1)
        assert np.bincount(words.sum(1)).tolist() == [1, 0, 0, 7, 7, 0, 0, 1]  # Hamming's


def test_public_configs(shared):
    assert load_config(shared / "inputs/range.yaml")["ebn0_db"] == [1, 2, 3, 4]
    assert load_config(shared / "inputs/point-five.yaml")["ebn0_db"] == [-0.5, 0.5]
    assert load_config(shared / "inputs/leading-zero.yaml")["code"].k == 10


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x = [1.5 -2 3; 4 5 6]; % two frames", [[1.5, -2, 3], [4, 5, 6]]),
        ("[[1.5, -2, 3],\n [4, 5, 6]]", [[1.5, -2, 3], [4, 5, 6]]),
        ("-2,826;973;0,5", [[-2.826, 973, 0.5]]),
        ("4.000 -4.000 4.000", [[4, -4, 4]]),
        ("4.125 -4.125 1000", [[4.125, -4.125, 1000]]),
        ('A report\n""\nllr\n1.5\n-2\n3', [[1.5, -2, 3]]),
        ("b8,b9,b10\n1.5,-2,3", [[1.5, -2, 3]]),
    ],
)
def test_text_that_has_one_meaning(write, content, expected):
    same(frames(write(content), 3), expected)


def test_a_word_in_one_cell_of_a_spreadsheet(write):
    same(frames(write('"001"\n000,\n"110";\n'), 3, order=2), [[0, 0, 1], [0, 0, 0], [1, 1, 0]])


@pytest.mark.parametrize(
    ("content", "order", "cause"),
    [
        ("-2.826;973;70", None, "line 1: the mark in 2.826"),
        ('70;-5;3\n"1,330";2;3', None, "line 2: the mark in 1,330"),
        ("1.5,,3", None, "line 1: value 2 is empty"),
        ('llr\n""\n1\n-2\n3', None, "line 2: value 1 is empty"),
        ("x = [1 -2 3\n4 5 6", None, "line 1: .* never closed"),
        ("0,1,2\n4,-5,6", None, "line 1: it numbers the columns"),
        ("0 1 1", None, "bits rather than LLRs"),
        ("first: 011\n110", 2, "line 1: .* take the label off"),
    ],
)
def test_text_that_would_be_misread_is_refused(write, content, order, cause):
    with pytest.raises(ValueError, match=cause):
        frames(write(content), 3, order)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("the first is -7\n1 -2 3", "line 1: .* skipped as a title"),
        ("b1,b10,b2\n1,-2,3", "line 1: the columns' names are out of order"),
        ("x_c,x_b,x_a\n1,-2,3", "line 1: the columns' names are out of order"),
        ("a,b,c,d\n1,-2,3,", "line 1: it names 4 columns, but only 3"),
        ("llr = [1 -2 3];\nbits = [0 1 0];", "line 2: the array bits"),
        ("0.9 0.1 0.7", "nothing in it is negative"),
        ("1 1 1", "nothing in it is negative"),
    ],
)
def test_text_that_may_be_misread_warns(write, content, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert frames(write(content), 3).shape[1] == 3


@pytest.mark.parametrize(("kind", "dtype"), [("f64", "<f8"), ("int8", "i1"), ("int16", "<i2")])
def test_raw_files_of_another_type(write, kind, dtype):
    llr = np.random.default_rng(0).normal(30, 9, (8, 16)).astype(dtype)
    llr[:, ::3] *= -1
    path = write(llr.tobytes(), "a.bin")
    same(frames(path, 16, stated=kind), llr)
    maybe_nan = contextlib.suppress(ValueError)
    with pytest.warns(UserWarning, match="does not look like float32"), maybe_nan:
        frames(path, 16)


def test_known_bits_are_like_float32_and_unsigned_values_are_not_llrs(write):
    llr = np.array([[1e30, -2.5, 0, 1e30], [np.inf, 3, -1e-3, 0]], "<f4")
    same(frames(write(llr[:1].tobytes(), "a.bin"), 4), llr[:1])
    same(frames(write(llr[1:].tobytes(), "a.bin"), 4), llr[1:])
    path = write(bytes([0, 1, 1, 0]), "a.bin")
    same(frames(path, 4, order=2, stated="uint8"), [[0, 1, 1, 0]])
    with pytest.raises(ValueError, match="LLRs have a sign"):
        frames(path, 4, stated="uint8")


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("16 8\n6 7 10 11 12 13 14 15", INFO, "line 1 may be a header"),
        ("8\n6\n7\n10\n11\n12\n13\n14\n15", INFO | {"base": 0}, "line 1 may be a header"),
        ("6 7 10 11 12 13 14 15", FROZEN | {"base": 0}, 'give format="info-set"'),
        ("1111110011000000", {"format": "info-mask"}, 'give format="frozen-mask"'),
        ("0,1\n1,1\n2,1\n4,0", {"format": "frozen-mask"}, "line 4 should hold 3"),
        ("100\n010\n001\n110", {"format": "generator"}, "transposed=True"),
    ],
)
def test_codes_that_would_be_misread_are_refused(write, content, options, cause):
    with pytest.raises(ValueError, match=cause):
        tp.load_code(write(content), **options)


@pytest.mark.parametrize(
    ("content", "options", "doubt"),
    [
        ("0\n1\n2\n\n4\n8", FROZEN, "line 4 holds no index"),
        ("6 7 10 11 12 13 14 15", INFO | {"base": 1}, "index 6 carries data"),
        ("0 1 2 3 4 5 8 9", INFO | {"bit_reversed": True}, "freezes the best"),
        ("1,1,0,\n0,1,1,\n", {"format": "parity-check"}, "empty first or last column"),
        ("\t1\t1\t0\n\t0\t1\t1", {"format": "generator"}, "leaves 3 columns"),
        ("0.9 0.6 0.4 0.1", {"k": 2, "best": "highest"}, "freezes the best"),
        ("0.9 0.5 0.5 0.1", {"k": 2, "best": "lowest"}, "equal scores"),
    ],
)
def test_codes_that_may_be_misread_warn(write, content, options, doubt):
    with pytest.warns(UserWarning, match=doubt):
        tp.load_code(write(content), **options)


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.npy", "a.mat"])
def test_our_own_set_is_not_taken_for_a_count(tmp_path, name):
    code = tp.PolarCode(8, [3, 5, 6, 7])
    tp.save_code(code, tmp_path / name, format="info-set")
    assert tp.load_code(tmp_path / name, format="info-set", n=8, base=0) == code


def test_numbers_in_configs(write):
    def load(points, code="{n: 32, k: 16}"):
        return load_config(write(f"code: {code}\ndecoders: {{}}\nebn0_db: {points}", "a.yaml"))

    assert load("[-1:0.1:-.7, 1e1]")["ebn0_db"] == [-1, -0.9, -0.8, -0.7, 10]
    pac = load(1, "{family: pac, n: 032, k: 016, polynomial: 0133}")["code"]
    assert pac == tp.design_pac(32, 16, polynomial=0o133)
    for as_in_python in ("1:4:0.5", "-2:2:1"):
        with pytest.raises(ValueError, match="first:step:last"):
            load(as_in_python)


@pytest.mark.parametrize(
    ("crc", "meant"),
    [(11, "CRC11"), (0x1021, "CRC16"), ("0x07", "CRC8"), (0x04C11DB7, "CRC32")],
)
def test_a_crc_that_is_probably_another_warns(crc, meant):
    with pytest.warns(UserWarning, match=f'"{meant}"'):
        code = tp.design_polar(64, 8, crc=crc)
    assert code.crc.polynomial == (int(crc, 16) if isinstance(crc, str) else crc)
    with pytest.raises(ValueError, match="CRC24A"):
        tp.design_polar(64, 8, crc=24)


def test_crc32_is_zlibs_but_for_the_start_the_reflection_and_the_inversion():
    data = np.random.default_rng(0).integers(256, size=9, dtype=np.uint8)
    bits = np.unpackbits(data, bitorder="little").astype(int)
    bits[:32] ^= 1
    check = 1 - bits @ CRC.parse("CRC32").parity_matrix(72) % 2
    assert check @ (1 << np.arange(32)) == zlib.crc32(data.tobytes())


def test_flags_and_training_configs_have_the_same_numbers(write, tmp_path, capsys):
    assert main(["design", "-n", "032", "-k", "010", "-o", str(tmp_path / "code.json")]) == 0
    assert tp.load_code(tmp_path / "code.json") == tp.design_polar(32, 10)
    config = write("model: {code: {n: 32, k: 010}, decoder: {}, ebn0_db: [-.5, 2]}", "a.yaml")
    capsys.readouterr()
    with pytest.raises(SystemExit):
        main(["train", config, "--print_config"])
    model = yaml.safe_load(capsys.readouterr().out)["model"]
    assert (model["code"]["k"], model["ebn0_db"]) == (10, [-0.5, 2])
