"""Linear codes from matrices."""

import pickle

import numpy as np
import pytest
import torch
from helpers import SAMPLES, all_words, seeds
from hypothesis import given
from hypothesis import strategies as st

import torchpolar as tp

HAMMING = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]


@given(seed=seeds, rows=st.integers(0, 10), n=st.integers(1, 9))
def test_a_code_holds_exactly_the_words_that_pass_its_checks(seed, rows, n):
    checks = np.random.default_rng(seed).integers(2, size=(rows, n))
    code = tp.LinearCode.from_parity_check(checks)
    expected = sorted(word.tolist() for word in all_words(n) if not (checks @ word % 2).any())
    words = code.encode(all_words(code.k))
    assert sorted(words.tolist()) == expected
    assert code.parity_check_matrix.tolist() == checks.tolist()
    assert words[:, list(code.systematic_positions)].tolist() == all_words(code.k).tolist()
    assert code.encode(all_words(code.k).astype(float)).tolist() == words.tolist()
    dual = tp.LinearCode(code.generator_matrix).parity_check_matrix.numpy()
    assert sorted(w.tolist() for w in all_words(n) if not (dual @ w % 2).any()) == expected
    assert pickle.loads(pickle.dumps(code)) == code


def test_a_linear_code_file_of_version_1_opens():
    assert tp.load_code(SAMPLES / "linear-code-v1.json") == tp.LinearCode.from_parity_check(HAMMING)


@pytest.mark.parametrize(
    ("matrix", "text"),
    [
        ([[1, 1], [1, 1]], "independent rows, got 2 of rank 1"),
        ([[1, 2]], "got the value 2"),
        ([[1, 0], [1]], "rows of equal length"),
        ([1, 0], "must be a matrix"),
        (torch.empty(2, 10**9, device="meta"), "1 to 8192 columns"),
    ],
)
def test_bad_matrices_are_refused(matrix, text):
    with pytest.raises(ValueError, match=text):
        tp.LinearCode(matrix)


def test_stored_matrices_must_agree():
    fields = tp.LinearCode.from_parity_check(HAMMING).to_dict()
    with pytest.raises(ValueError, match="do not describe the same code"):
        tp.LinearCode.from_dict(fields | {"checks": fields["checks"][:2]})
