"""Programs of XORs against matrix products."""

import itertools

import numpy as np
import pytest
from helpers import seeds
from hypothesis import given
from hypothesis import strategies as st

from torchpolar.algebra.xor_program import optimise, without_cancellation


def matrix_of(program):
    return program(np.eye(program.inputs, dtype=np.int8))


@given(st.integers(0, 12), st.integers(0, 24), st.floats(0, 1), seeds)
def test_programs_multiply_by_their_matrix(inputs, outputs, density, seed):
    matrix = (np.random.default_rng(seed).random((inputs, outputs)) < density).astype(np.int8)
    best, plain = optimise(matrix), without_cancellation(matrix)
    for found in (matrix_of(best), matrix_of(plain), matrix_of(best.transposed()).T):
        np.testing.assert_array_equal(found, matrix)
    assert best.xors <= plain.xors <= (matrix.sum(0) - 1).clip(0).sum()


def test_a_matrix_too_large_to_search_still_shares_sums():
    matrix = np.random.default_rng(0).integers(2, size=(101, 300), dtype=np.int8)
    program = optimise(matrix)
    np.testing.assert_array_equal(matrix_of(program), matrix)
    assert program.xors < matrix.sum() / 2


def test_hamming_parities_take_the_fewest_xors_possible():
    rows = np.array([row for row in itertools.product([0, 1], repeat=5) if sum(row) > 1])
    assert optimise(rows).xors == 2 * 26 - 5


def test_terms_may_cancel():
    matrix = np.array([[1, 1, 0, 0], [1, 1, 1, 0], [1, 1, 1, 1], [0, 1, 1, 1]]).T
    assert (optimise(matrix).xors, without_cancellation(matrix).xors) == (4, 5)


def test_a_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"shape \[..., 2\], got \[3\]"):
        optimise(np.eye(2, dtype=np.int8))(np.zeros(3, np.int8))
