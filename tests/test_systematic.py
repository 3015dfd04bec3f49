"""Systematic encoding for any kernels, against Kronecker products."""

import functools

import numpy as np
import pytest
import torch
from helpers import known_answer, seeds
from hypothesis import given
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.algebra.xor_program import XorBuilder
from torchpolar.codes.systematic.chains import by_division
from torchpolar.codes.systematic.multiplier import Multiplier, Product

F = np.array([[1, 0], [1, 1]])


def kronecker(kernels):
    return functools.reduce(np.kron, [np.asarray(kernel, np.int8) for kernel in kernels])


def as_rows(texts):
    return np.array([[*map(int, text)] for text in texts], np.int8)


def assert_systematic(kernels, info_set, **options):
    encoder = tp.SystematicEncoder(kernels, info_set, **options)
    message = np.random.default_rng(0).integers(2, size=(70, len(info_set)), dtype=np.int8)
    words = encoder.encode(message)
    np.testing.assert_array_equal(words[:, encoder.systematic_positions], message)
    u = words.reshape(70, *map(len, kernels))
    for kernel in kernels:  # each product moves the first axis to the end
        u = np.tensordot(u, tp.LinearCode(kernel)._inverse, (1, 0)) & 1
    assert not np.delete(u.reshape(70, -1), np.array(info_set, int), axis=1).any()
    return encoder


@st.composite
def random_kernels(draw):
    size, rng = draw(st.integers(2, 5)), np.random.default_rng(draw(seeds))
    lower, other = np.tril(rng.integers(2, size=(2, size, size)), -1) + np.eye(size, dtype=int)
    kind = draw(st.sampled_from(["triangular", "permuted", "any"]))
    matrix = other.T @ lower % 2 if kind == "any" else lower
    return (
        matrix if kind == "triangular" else matrix[rng.permutation(size)][:, rng.permutation(size)]
    )


@given(st.lists(random_kernels(), min_size=1, max_size=3), st.booleans(), seeds)
def test_words_are_codewords_that_show_the_message(kernels, nested, seed):
    rng = np.random.default_rng(seed)
    scores = functools.reduce(np.add.outer, [np.sort(rng.random(len(one))) for one in kernels])
    order = np.argsort(scores, axis=None) if nested else rng.permutation(scores.size)
    assert_systematic(kernels, order[rng.integers(scores.size + 1) :])


def test_example_5(shared):
    example = known_answer(shared, "systematic_example_5")
    encoder = tp.SystematicEncoder([np.kron(F, F)] * 2, example["printed"]["information_set"])
    expected = as_rows(example["recomputed"]["systematic_generator"])
    assert encoder.encode(torch.eye(9)).tolist() == expected.tolist()
    assert list(encoder.systematic_positions) == example["printed"]["information_set"]


def test_division_inverts_the_bch_kernel_in_order(shared):
    answer = known_answer(shared, "bch_kernel_16")["recomputed"]
    chains, builder = by_division(as_rows(answer["rows"])), XorBuilder(16)
    product = Product(Multiplier(chains), builder)
    outputs = [product.forward(row, row) for row in reversed(range(16))][::-1]
    inverse = builder.finish(outputs)(np.eye(16, dtype=np.int8))
    assert inverse.tolist() == as_rows(answer["inverse_rows"]).tolist()
    # Example 6: z_15 and z_14 pass three divisions, and z_1 two.
    assert [len(chains[row]) for row in (15, 14, 1)] == [3, 3, 2]


@pytest.mark.parametrize("multiplier", ["substitution", "inverse", "butterflies", "division"])
def test_each_multiplier(shared, multiplier):
    bch = as_rows(known_answer(shared, "bch_kernel_16")["recomputed"]["rows"])
    info_set = np.random.default_rng(0).permutation(256)[:150]
    assert_systematic([bch, kronecker([F] * 3), F], info_set, multiplier=multiplier)


@pytest.mark.parametrize(("power", "layers"), [(2, 6), (3, 4), (4, 3), (6, 2)])
def test_xors_of_arikan_powers_are_below_table_5_1(shared, power, layers):
    table = known_answer(shared, "table_5_1_additions")["printed"]["arikan_power"]
    code = tp.design_polar(4096, 2048, systematic=True)
    encoder = tp.SystematicEncoder([kronecker([F] * power)] * layers, code.info_set)
    message = torch.randint(2, (3, 2, 2048), dtype=torch.int8)
    assert torch.equal(encoder.encode(message), code.encode(message))
    assert encoder.xors <= table[str(2**power)]


def test_bad_arguments_are_refused():
    encoder, tangled = tp.SystematicEncoder([F], [1]), [[1, 1, 0], [0, 1, 1], [1, 1, 1]]
    for call, text in [
        (lambda: tp.SystematicEncoder([F, [[1, 1], [1, 1]]], [3]), r"kernels\[1\] must be invert"),
        (lambda: tp.SystematicEncoder([[[1, 0, 0], [1, 1, 0]]], [1]), "must be square"),
        (lambda: tp.SystematicEncoder([F] * 15, [1]), "from 2 to 16384"),
        (lambda: tp.SystematicEncoder([tangled] * 8, range(3000)), r"limited to 2\^23"),
        (lambda: tp.SystematicEncoder([np.tri(3)], [1], multiplier="butterflies"), "these kernels"),
        (lambda: encoder.encode(torch.tensor([2])), "0 or 1"),
        (lambda: encoder.encode(torch.tensor([0.5])), "no probabilities"),
    ]:
        with pytest.raises(ValueError, match=text):
            call()
