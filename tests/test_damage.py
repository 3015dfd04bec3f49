"""Damaged files, most of them found by fuzz.py, and values that must not reach a kernel."""

import io
import json
import struct
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import torch
from helpers import SAMPLES

import torchpolar as tp
from torchpolar.formats.config import load_config
from torchpolar.formats.mat_files import read_array
from torchpolar.formats.mat_reader import numeric_variables
from torchpolar.training import command

POLAR = tp.PolarCode(8, [3, 5, 6, 7])
MATRIX = np.array([[1.5, 0, -2], [0, 4, 0]])


def as_mat(array, **options):
    scipy.io.savemat(buffer := io.BytesIO(), {"x": array}, **options)
    return buffer.getvalue()


def test_files_of_many_matlab_versions_read_as_in_scipy():
    folder, compared = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data", 0
    if not folder.is_dir():
        pytest.skip("this SciPy came without its test data")
    for path in [*folder.glob("test*_[4-7].[1-5]*.mat"), folder / "logical_sparse.mat"]:
        if "hdf5" in path.name:
            continue
        stored = scipy.io.loadmat(path).items()
        arrays = {name: one for name, one in stored if name[0] != "_" and one.dtype.kind in "biuf"}
        found = [one for one in numeric_variables(io.BytesIO(path.read_bytes())) if not one[2]]
        assert {one.name for one in found} == arrays.keys()
        for one in found:
            expected, compared = arrays[one.name], compared + 1
            dense = expected.toarray() if scipy.sparse.issparse(expected) else expected
            np.testing.assert_array_equal(one.read(), dense)
    assert compared > 25


@pytest.mark.parametrize("options", [{}, {"format": "4"}, {"do_compression": True}], ids=str)
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csc_matrix])
def test_no_damaged_byte_of_a_mat_file_gives_another_kind_of_error(kind, options):
    data, refusals = as_mat(kind(MATRIX), **options), 0
    np.testing.assert_array_equal(read_array(io.BytesIO(data), None), MATRIX)
    for at in range(0 if "format" in options else 124, len(data)):
        with pytest.raises(ValueError, match=r"\.mat file|no numeric array"):
            read_array(io.BytesIO(data[:at]), None)
        for byte in (0, 8, 0x7F, 0xFF):
            try:
                array = read_array(io.BytesIO(data[:at] + bytes([byte]) + data[at + 1 :]), None, 99)
            except ValueError:
                refusals += 1
                continue
            if "do_compression" in options:  # which has a checksum
                np.testing.assert_array_equal(array, MATRIX)
    assert refusals > 40


def test_the_type_code_that_crashes_scipy():
    data = as_mat(MATRIX).replace(struct.pack("=2I", 9, 48), struct.pack("=2I", 8, 48))
    with pytest.raises(ValueError, match="unknown type 8"):
        read_array(io.BytesIO(data), None)


def results_with(tmp_path, **changes):
    fields = json.loads((SAMPLES / "results-v1.json").read_text())
    fields["points"][0] |= changes
    (tmp_path / "results.json").write_text(json.dumps(fields))
    return tp.load_results(tmp_path)


def test_a_name_that_is_no_unicode_still_goes_to_csv(tmp_path):
    results_with(tmp_path, decoder="\ud800").save_csv(tmp_path / "a.csv")
    assert "\n\\ud800," in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize("changes", [{"list_misses": []}, {"work": {"llr_updates": 10**400}}])
def test_impossible_counts(tmp_path, changes):
    with pytest.raises(ValueError, match=r"(list_misses|llr_updates) must be"):
        results_with(tmp_path, **changes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed: !!bool x", "line 1: 'x' is no valid bool"),
        ("seed: !!int ''", "no valid int"),
        ("seed: !!timestamp x", "no valid timestamp"),
        ("title: !!timestamp 2026-13-01", "no valid timestamp"),
        ('{code: "\\0", decoders: {}}', "cannot be the name of a file"),
        ('{code: "\\ud800", decoders: {}}', "cannot be the name of a file"),
        ("seed: !!set x", "invalid YAML"),
        ("seed: 1" + "1" * 999, "up to 400 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_damaged_configs(tmp_path, text, cause):
    (path := tmp_path / "a.yaml").write_text(text)
    with pytest.raises(ValueError, match=cause):
        load_config(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must be a mapping"),
        ("model: {}\ntrainer:", "line 2: trainer is empty"),
        ("model:\n  seed: 1\n  seed: 2", "line 3: 'seed' appears twice"),
    ],
)
def test_damaged_training_configs(tmp_path, text, cause):
    (path := tmp_path / "a.yaml").write_text(text)
    with pytest.raises(ValueError, match=cause):
        command.train([str(path)])


@pytest.mark.parametrize(
    "cls", [tp.ExhaustiveDecoder, tp.SyndromeDecoder, tp.InformationSetDecoder]
)
def test_a_table_too_large_is_refused_before_any_matrix_is_built(cls, monkeypatch):
    monkeypatch.setattr(tp.ConvolutionalCode, "_generator", lambda *_: pytest.fail("it was built"))
    with pytest.raises(ValueError, match="past the limit"):
        cls(tp.ConvolutionalCode(4000))


def test_a_long_tail_biting_code_is_judged_at_once():
    start = time.process_time()
    assert tp.ConvolutionalCode(2**20, termination="tail-biting").n == 2**21
    assert tp.ConvolutionalCode(2**20, (0o7, 0o16), termination="tail-biting").n == 2**21
    with pytest.raises(ValueError, match="catastrophic"):  # 1 + D + D² divides D^k + 1 if 3 | k
        tp.ConvolutionalCode(2**20 - 1, (0o7, 0o16), termination="tail-biting")
    assert time.process_time() - start < 3


@pytest.mark.parametrize(
    ("name", "value"),
    [("llr_max", np.inf), ("llr_max", np.nan), ("llr_max", -1), ("chunk_size", 0), ("backend", "")],
)
def test_a_changed_attribute_is_checked_like_the_argument(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        setattr(tp.ListDecoder(POLAR), name, value)


def test_the_int8_limit_follows_llr_max():
    changed, built = (tp.ListDecoder(POLAR, precision="int8", llr_max=limit) for limit in (9, 2))
    changed.llr_max = 2
    llr = torch.full((POLAR.n,), 9.0)
    llr[:3] = -1
    metrics = [decoder.candidates(llr).metric for decoder in (changed, built)]
    assert torch.equal(*metrics)
    assert metrics[0].max() < tp.ListDecoder(POLAR, precision="int8").candidates(llr).metric.max()


def test_weights_that_overflow_the_kernels_floats():
    decoder = tp.NeuralBPDecoder(POLAR).double()
    decoder.weights.data.fill_(1e300)
    with pytest.raises(ValueError, match="NaN or inf"):
        decoder(torch.ones(8))


def test_a_systematic_encoder_keeps_its_sizes():
    with pytest.raises(AttributeError):
        tp.SystematicEncoder([[[1, 0], [1, 1]]], [1]).k = 2
