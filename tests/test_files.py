"""Other tools' code files, and frames as users save them."""

import functools
import io
import json
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from helpers import codes, dynamic_codes, noisy_frames
from hypothesis import given, settings
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.cli import main
from torchpolar.formats.foreign import cde, mpec
from torchpolar.reliability.gaussian import gaussian_log_means

same = np.testing.assert_array_equal
CODE = tp.PolarCode(16, [7, 10, 11, 12, 13, 14, 15])
ORDER = [0, 1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15]
MESSAGE, LLR = (tensor.numpy() for tensor in noisy_frames(CODE, 5, sigma=0.3))


def samples(shared, *formats):
    folder = shared / "formats"
    listed = json.loads((folder / "expected.json").read_text())["files"]
    found = [(folder / one["file"], one) for one in listed if one["format"] in formats]
    assert found
    return found


def bits_of(text):
    return np.array(list(text), np.int8)


def mirrored(indices, n):
    return [int(f"{index:0{n.bit_length() - 1}b}"[::-1], 2) for index in indices]


def joined(values, separator=" "):
    return separator.join(map(str, values))


def as_mat(**arrays):
    scipy.io.savemat(buffer := io.BytesIO(), arrays)
    return buffer.getvalue()


def as_npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return written


def test_sample_orders(shared, tmp_path):
    for path, expected in samples(shared, "pc", "sequence"):
        code = tp.load_code(path, k=expected["k"])
        assert (code.n, list(code.info_set)) == (expected["n"], expected["information"])
        for k in range(1, 9):
            assert set(tp.load_code(path, k=k).info_set) == set(expected["most_reliable"][:k])
        copy = tmp_path / path.name
        tp.save_code(code, copy, format=None if expected["format"] == "pc" else "order")
        assert tp.load_code(copy, k=code.k) == code
    cut = tp.load_code(shared / "formats/sequence/polar_5G.csv", n=128, k=40, crc="CRC11")
    assert cut == tp.design_polar(128, 40, method="nr", crc="CRC11")


def test_sample_matrices(shared, tmp_path):
    for path, expected in samples(shared, "alist", "dense"):
        options = {"format": "parity-check"} if expected["format"] == "dense" else {}
        code = tp.load_code(path, **options)
        checks = code.parity_check_matrix.numpy()
        facts = code.n, code.k, len(checks), checks.sum(), np.flatnonzero(checks[0]).tolist()
        assert facts == tuple(expected[name] for name in ("n", "k", "rows", "ones", "first_row"))
        tp.save_code(code, tmp_path / path.name, **options)
        assert tp.load_code(tmp_path / path.name, **options) == code
        if options:
            polar = tp.load_code(path, bit_reversed=True, **options)
            assert (list(polar.info_set), polar.constraints) == (expected["information"], {})
            assert not (polar.generator_matrix.numpy() @ checks.T % 2).any()


def test_sample_transforms(shared):
    for path, expected in samples(shared, "cde"):
        factors = cde.parse(path.read_bytes())
        assert [*map(len, factors)] == expected["kronecker_sizes"]
        for kernels in (factors, cde.parse(cde.as_bytes(factors))):
            word = bits_of(expected["u"]) @ functools.reduce(np.kron, kernels) % 2
            same(word, bits_of(expected["codeword"]))


def test_sample_specifications(shared, tmp_path):
    for path, expected in samples(shared, "mpec"):
        first, copy = mpec.parse(path.read_bytes(), path.parent), tmp_path / path.name
        for found in (first, mpec.parse(mpec.as_bytes(first, copy), tmp_path)):
            facts = found.n, found.k, found.distance, found.shortened, found.punctured
            assert facts == tuple(
                expected[key] for key in ("n", "k", "d", "shortened", "punctured")
            )
            u = np.zeros(found.k + len(found.frozen), int)
            assert sorted({*range(len(u))} - {*found.frozen}) == expected["information"]
            assert sorted(filter(found.frozen.get, found.frozen)) == expected["dynamic_frozen"]
            u[expected["information"]] = bits_of(expected["message"])
            for index, terms in sorted(found.frozen.items()):
                u[index] = u[terms].sum() % 2
            for kernel in found.kernels:
                u = (u.reshape(len(kernel), -1).T @ kernel).ravel() % 2
            same(np.delete(u, found.shortened + found.punctured), bits_of(expected["codeword"]))
        code = tp.load_code(path)
        same(code.encode(bits_of(expected["message"])), bits_of(expected["codeword"]))
        tp.save_code(code, copy)
        assert tp.load_code(copy) == code


def test_sample_transforms_load_as_codes(shared, tmp_path):
    for path, expected in samples(shared, "cde"):
        u = bits_of(expected["u"])
        code = tp.load_code(path, info_set=range(len(u)))
        same(code.encode(u), bits_of(expected["codeword"]))
        tp.save_code(code, tmp_path / "code.cde")
        assert tp.load_code(tmp_path / "code.cde", info_set=range(len(u))) == code
        with pytest.raises(ValueError, match="cannot hold this code's kernels"):
            tp.save_code(code, tmp_path / "code.pc")


@pytest.mark.parametrize("name", ["Trofimiuk16_345", "Trofimiuk32_342"])
def test_named_kernels_need_no_file(shared, tmp_path, name):
    size, *bits = map(int, (shared / f"formats/mpec/{name}.txt").read_text().split())
    (tmp_path / "code.mpec").write_text(f"{size} {size} 0 1 0 0 {name}")
    assert tp.load_code(tmp_path / "code.mpec").kernels[0].matrix.flatten().tolist() == bits


@pytest.mark.filterwarnings("ignore:.*(freezes the best|carries data|worst subchannel)")
@settings(max_examples=25)
@given(code=codes(), suffix=st.sampled_from([".txt", ".csv", ".mat", ".npy"]), base=st.booleans())
def test_any_frozen_set_survives_every_format(tmp_path, code, suffix, base):
    path, kept = tmp_path / f"code{suffix}", {"crc": code.crc, "systematic": code.systematic}
    numbered = {"base": int(base), "bit_reversed": False}
    for name, options in {
        "pc": {"k": code.k},
        "cde": {"info_set": code.info_set},
        "order": {"k": code.k, "best_first": False, **numbered},
        "info-set": code.info_set and {"n": code.n, **numbered},
        "frozen-set": code.frozen_set and {"n": code.n, **numbered},
        "info-mask": {"bit_reversed": False},
        "frozen-mask": {"bit_reversed": False},
    }.items():
        if options:
            tp.save_code(code, path, format=name, base=options.get("base"))
            assert tp.load_code(path, format=name, **options, **kept) == code


@settings(max_examples=25)
@given(code=dynamic_codes().filter(lambda code: 0 < code.k < code.n), turned=st.booleans())
def test_any_subcode_keeps_its_words(tmp_path, code, turned):
    generator = code.generator_matrix
    tp.save_code(code, tmp_path / "code.mpec")
    same(tp.load_code(tmp_path / "code.mpec").generator_matrix, generator)
    tp.save_code(code, tmp_path / "g.mat", format="generator")
    again = tp.load_code(tmp_path / "g.mat", format="generator", bit_reversed=turned)
    same(again.generator_matrix, generator)
    tp.save_code(code, tmp_path / "h.alist")
    again = tp.load_code(tmp_path / "h.alist", bit_reversed=turned)
    assert again.k == code.k
    assert not (again.generator_matrix.numpy() @ code.parity_check_matrix.numpy().T % 2).any()


@pytest.mark.parametrize("n", [8, 16, 32, 256, 4096])
@pytest.mark.parametrize("mean", [0.2, 3.0, 30.0])
def test_an_order_tells_its_base_and_direction_and_is_never_misread(write, n, mean):
    order = np.argsort(gaussian_log_means(n, np.log(mean)), kind="stable")
    code = tp.PolarCode(n, order[n // 2 :])
    for values in (order, order[::-1], order + 1, order[::-1] + 1):
        assert tp.load_code(write("order.txt", joined(values)), k=n // 2) == code
    for values, option in [
        (mirrored(order, n), {"bit_reversed": True}),
        (np.argsort(order), {"format": "ranks"}),
    ]:
        name = write("order.txt", joined(values))
        assert tp.load_code(name, k=n // 2, **option) == code
        if list(values) != list(order):
            with pytest.raises(ValueError, match=f"{min(option)}="):
                tp.load_code(name, k=n // 2)


FROZEN = {"format": "frozen-set", "n": 16}
MASK = [int(index in CODE.info_set) for index in range(16)]
TABLE = "Table of N = 16\nrank;index\n" + "\n".join(f"{r};{i}" for r, i in enumerate(ORDER))


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("a.csv", TABLE.replace("\n", "\r\n\r\n").encode("utf-16"), {"k": 7}),
        ("a.txt", joined((f"{index:.7e}" for index in ORDER), "   "), {"k": 7}),
        ("a.m", f"% mine\nfrozen = [{joined(np.add(CODE.frozen_set, 1))}];", {**FROZEN, "base": 1}),
        ("a.txt", str(list(CODE.frozen_set)), FROZEN),
        ("a.npy", as_npy(CODE.frozen_set), FROZEN),
        ("a.txt", joined(mirrored(CODE.frozen_set, 16)), {**FROZEN, "bit_reversed": True}),
        ("a.mat", as_mat(N=16, A=np.add(CODE.info_set, 1.0)), {"format": "info-set", "n": 16}),
        (
            "a.mat",
            as_mat(a=ORDER, m=np.array(MASK) == 0),
            {"format": "frozen-mask", "variable": "m"},
        ),
        ("a.txt", joined(MASK, ""), {"format": "info-mask"}),
        ("a.csv", joined(map(bool, MASK), "\n").upper(), {"format": "info-mask"}),
        ("a.pc", json.dumps({"format": "torchpolar.code", "version": 1, **CODE.to_dict()}), {}),
    ],
    ids=lambda value: repr(value)[:20],
)
@pytest.mark.filterwarnings("ignore:.*skipped as a title")
def test_codes_as_people_save_them(write, name, content, options):
    assert tp.load_code(write(name, content), **options) == CODE


def test_a_sparse_matlab_matrix(write):
    checks = CODE.parity_check_matrix.numpy()
    name = write("h.mat", as_mat(H=scipy.sparse.csc_array(checks.astype(float))))
    same(tp.load_code(name, format="parity-check").parity_check_matrix, checks)


HUGE_MAT = as_mat(x=np.ones((3, 5))).replace(struct.pack("=2i", 3, 5), struct.pack("=2i", 3, 2**30))


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("a.txt", joined(ORDER), {}, "give the dimension with k="),
        ("a.txt", joined(ORDER), {"k": 17}, "k= must be from 0 to 16"),
        ("a.txt", "1 0 2 3", {"k": 2}, "best_first=True or"),
        ("a.txt", "3 5 6 7", {}, 'format="info-set" or'),
        ("a.txt", "3 5 6 7", {"format": "info-set"}, "give n="),
        ("a.txt", "3 5 6 7", {"format": "info-set", "n": 8}, "base=0 or base=1"),
        ("a.txt", "0 1 2 4 8 12", FROZEN, "bit_reversed=True"),
        ("a.txt", "0 1 1", FROZEN, "index 1 comes more than once"),
        ("a.txt", "0 1 16", FROZEN, "16 is outside 0 to 15"),
        ("a.txt", "0 1\n2.5", FROZEN, "line 2: 2.5 is not an index"),
        ("a.txt", "0 l 2", FROZEN, "line 1: value 2 is 'l'"),
        ("a.txt", "index\nn/a\n0\n1", FROZEN, "line 2: value 1 is 'n/a'"),
        ("a.csv", joined(range(16), ";\n"), {"k": 7}, "do not tell what they are"),
        ("a.txt", "0 1", {**FROZEN, "k": 3}, "k= does not apply"),
        ("a.txt", "", FROZEN, "no numbers"),
        ("a.txt", "1 1 0\n0 1 1", {}, 'format="parity-check" or'),
        ("a.txt", "1 1 0\n\n0 1", {"format": "generator"}, "line 3 has 2 values"),
        ("a.pc", "4\nawgn\n*\n3 2 1", {"k": 1}, "line 4: the file ends before an index"),
        ("a.pc", "4\nawgn\n*\n3 2 2 0", {"k": 1}, "2 comes twice"),
        ("a.pc", "99999999999 awgn * 0", {"k": 1}, "from 2 to 1048576"),
        ("a.cde", "1 2 1 0 1 1 2 0 0", {}, "info_set="),
        ("a.cde", "1 2 1 1 1 1 2 0 0", {"info_set": [3]}, "must be invertible"),
        ("a.mpec", "4 3 0 2 0 0 A B", {}, "needs its matrix in B.txt"),
        ("a.mpec", "8 3 0 2 0 0 A A", {}, "give 4 positions, but the header 8"),
        ("a.mpec", "4 2 0 2 0 0 A A\n1 1\n2 0 1", {}, "line 3: a second constraint ends at 1"),
        ("a.mpec", "4 3 0 2 0 0 A A\n1 0\n1 1", {}, "line 3: '1' follows"),
        ("a.alist", "100000 50000", {}, "from 1 to 8192"),
        ("a.alist", "2 1 1 1 1 0 1 1 2", {}, "row 1 and of column 1 disagree"),
        ("a.mat", as_mat(a=ORDER, b=ORDER), {"k": 1}, "holds a, b; choose one with variable="),
        ("a.mat", as_mat(a=np.add(ORDER, 1j)), {"k": 1}, "real numbers"),
        ("a.mat", as_mat(a=ORDER)[:-9], {"k": 1}, "not a whole, binary .mat file"),
        ("a.mat", b"MATLAB 7.3".ljust(124) + b"\0\2IM", {"k": 1}, "-v7"),
        ("a.mat", HUGE_MAT, {"k": 1}, r"up to 2\^26 values"),
        ("a.npy", as_npy(np.array([None])), FROZEN, "real numbers"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_a_file_lacks_is_named(write, name, content, options, cause):
    with pytest.raises(ValueError, match=f"^{name}: .*{cause}"):
        tp.load_code(write(name, content), **options)


@pytest.mark.parametrize(
    ("code", "name", "cause"),
    [
        (tp.PolarCode(4, [1, 3], constraints={2: [1]}), "a.pc", "this code's constraints"),
        (tp.PolarCode(4, [1, 3], systematic=True), "a.mpec", "this code's systematic"),
        (tp.LinearCode([[1, 1]]), "a.pc", "needs a PolarCode"),
    ],
)
def test_a_format_that_would_lose_the_code_is_refused(tmp_path, code, name, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        tp.save_code(code, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def run(write, capsys):
    write("order.txt", joined(ORDER))

    def command(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    return command


ROWS = [joined(row, ";").replace(".", ",") for row in LLR.tolist()]
HEADER = joined((f"llr {index}" for index in range(16)), ";")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("titled.csv", joined(["5G run at 2 dB;;", ";;", HEADER, *ROWS, ";;"], "\r\n")),
        ("column.txt", "LLR\n" + joined(ROWS, "\n").replace(";", "\n")),
        ("matlab.txt", "llr = [" + joined(map(joined, LLR), ";\n") + "];"),
        ("rows.mat", as_mat(llr=LLR, snr=2.0)),
        ("columns.mat", as_mat(llr=LLR.T.astype(float))),
        ("vector.mat", as_mat(llr=LLR.ravel())),
    ],
    ids=lambda value: repr(value)[:14],
)
@pytest.mark.filterwarnings("ignore:.*skipped as a title")
def test_frames_as_people_save_them(run, write, name, content):
    run(f"decode order.txt {write(name, content)} -k 7 -o bits.mat")
    same(scipy.io.loadmat("bits.mat")["frames"], MESSAGE.T)
    same(np.loadtxt(io.StringIO(run("encode order.txt bits.mat -k 7").out)), CODE.encode(MESSAGE))


def test_the_command_line_converts_and_names_its_own_flags(run, write):
    assert "the dimension with -k" in run("info order.txt", 2).err
    run("convert order.txt -k 7 -o frozen.csv --out-format frozen-set --out-base 1")
    assert "--code-format frozen-set" in run("info frozen.csv", 2).err
    stated = "frozen.csv --code-format frozen-set -n 16"
    assert "--base 0 or --base 1" in run(f"info {stated}", 2).err
    run(f"convert {stated} --base 1 --bit-reversed false -o code.json")
    assert tp.load_code("code.json") == CODE

    write("square.mat", as_mat(a=np.resize(LLR, (16, 16)).T, b=LLR))
    assert "choose one with --variable" in run("decode code.json square.mat", 2).err
    assert "--frames-in rows or" in run("decode code.json square.mat --variable a", 2).err
    output = run("decode code.json square.mat --variable a --frames-in columns").out
    same(np.loadtxt(io.StringIO(output)), np.resize(MESSAGE, (16, 7)))
    write("short.txt", "1.5\n" * 17)
    assert "line 17: the last frame has 1 of" in run("decode code.json short.txt", 2).err
    write("damaged.csv", joined(["x" + ROWS[0], *ROWS], "\n"))
    assert "line 1: value 1 is 'x" in run("decode code.json damaged.csv", 2).err
