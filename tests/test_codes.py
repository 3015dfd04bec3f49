"""Codes, CRCs and encoders against matrices and long division."""

import binascii
import json
import pickle
import zlib

import numpy as np
import pytest
import reference
import torch
from helpers import codes, seeds
from hypothesis import given

import torchpolar as tp
from torchpolar.algebra.crc import CRC
from torchpolar.codes import encode


def random_message(code, frames, seed):
    return np.random.default_rng(seed).integers(2, size=(frames, code.k), dtype=np.int8)


def gf2_rank(matrix):
    basis = []
    for row in matrix.tolist():
        value = int("".join(map(str, row)), 2)
        for vector in basis:
            value = min(value, value ^ vector)
        basis += [value] if value else []
    return len(basis)


@given(code=codes(max_stages=8), seed=seeds)
def test_both_encoders_equal_the_matrix_product(code, seed):
    message = random_message(code, 11, seed)
    expected = [reference.encode(code, row).tolist() for row in message]
    assert code.encode(message).tolist() == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encode, "is_plain_cpu", lambda tensor: False)  # as on another device
        assert code.encode(message).tolist() == expected
    if code.systematic:
        assert (code.encode(message)[:, list(code.systematic_positions)] == message).all()


@given(code=codes())
def test_generator_and_parity_check_matrices_are_dual(code):
    generator, checks = code.generator_matrix.long(), code.parity_check_matrix.long()
    assert (generator.shape, checks.shape) == ((code.k, code.n), (code.n - code.k, code.n))
    assert not (generator @ checks.T % 2).any()
    assert (gf2_rank(generator), gf2_rank(checks)) == (code.k, code.n - code.k)


@given(code=codes(max_stages=4, max_unfrozen=7), seed=seeds)
def test_probabilities_encode_to_the_marginals_of_the_code_bits(code, seed):
    ones = np.random.default_rng(seed).choice([0, 0.1, 0.5, 0.8, 1], code.k)
    messages, words = reference.codebook(code)
    weights = np.where(messages, ones, 1 - ones).prod(1)
    np.testing.assert_allclose(code.encode(ones), weights @ words, atol=1e-12)


@pytest.mark.parametrize(
    ("given_dtype", "kept"),
    [
        (torch.bool, torch.int8),
        (torch.uint8, torch.int8),
        (torch.int64, torch.int64),
        (torch.bfloat16, torch.bfloat16),
        (torch.float64, torch.float64),
    ],
)
@pytest.mark.parametrize("leading", [(), (0,), (2, 3)])
def test_encoder_dtypes_and_shapes(given_dtype, kept, leading):
    code = tp.design_polar(16, 5, crc="CRC6")
    message = torch.randint(2, (*leading, 5))
    word = code.encode(message.to(given_dtype))
    assert (word.dtype, word.shape) == (kept, (*leading, 16))
    assert torch.equal(word.long(), message @ code.generator_matrix.long() % 2)
    assert code.encode(message.to("meta", given_dtype)).shape == word.shape


def test_the_5g_crcs_match_the_standards_vectors(shared):
    for case in json.loads((shared / "nr" / "crc.json").read_text())["cases"]:
        payload = np.array(list(case["payload"]), int)
        parity = payload @ CRC.parse("CRC" + case["crc"]).parity_matrix(len(payload)) % 2
        assert "".join(map(str, parity)) == case["parity"]


def test_the_other_crcs_match_the_standard_library():
    def remainder(name, order):
        bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8), bitorder=order).astype(int)
        return "".join(map(str, bits @ CRC.parse(name).parity_matrix(72) % 2))

    assert int(remainder("CRC8", "big"), 2) == 0xF4  # the catalogued check of CRC-8/SMBUS
    assert int(remainder("crc16_ccitt", "big"), 2) == binascii.crc_hqx(b"123456789", 0)
    linear_part = zlib.crc32(b"123456789") ^ zlib.crc32(bytes(9))
    assert int(remainder("CRC32", "little")[::-1], 2) == linear_part


def test_a_code_is_a_value():
    code = tp.PolarCode(8, [7, 3, 6, 5], crc=0x3)
    same = tp.PolarCode(8, frozen_set=torch.tensor([0, 1, 2, 4]), crc="0x3")
    assert code == same == pickle.loads(pickle.dumps(code))
    others = [tp.PolarCode(8, code.info_set), tp.PolarCode(8, [3, 5, 6, 7], crc=3, systematic=True)]
    assert len({code, same, *others}) == 3
    assert (code.n, code.k, code.rate, code.info_set) == (8, 3, 3 / 8, (3, 5, 6, 7))
    with pytest.raises(AttributeError, match="immutable"):
        code.n = 4


@pytest.mark.parametrize(
    ("build", "error", "text"),
    [
        (lambda: tp.PolarCode(12, [1]), ValueError, "power of two, such as 8 or 16"),
        (lambda: tp.PolarCode(2**21, [1]), ValueError, "n must be from 2 to 1048576"),
        (lambda: tp.PolarCode(8, [1, 1]), ValueError, "index 1 more than once"),
        (lambda: tp.PolarCode(8, [8]), ValueError, "index in info_set must be from 0 to 7"),
        (lambda: tp.PolarCode(2, [True, False]), TypeError, "must be an integer"),
        (lambda: tp.PolarCode(8), TypeError, "exactly one of info_set and frozen_set"),
        (lambda: tp.PolarCode(8, [7], crc="CRC6"), ValueError, "too few for the 6 bits"),
        (lambda: tp.PolarCode(8, [7], crc="CRC7"), ValueError, "crc must be one of CRC6"),
        (lambda: tp.PolarCode(8, [7], crc=6), ValueError, "leading and constant terms"),
        (lambda: tp.PolarCode(8, [7]).encode(torch.tensor([2])), ValueError, "got the value 2"),
        (lambda: tp.PolarCode(8, [7]).encode(torch.zeros(2)), ValueError, r"shape \[..., 1\]"),
        (lambda: tp.PolarCode(8, [7]).encode([1]), TypeError, "tensor or a NumPy array"),
        (lambda: tp.PolarCode(2**20, [7]).parity_check_matrix, ValueError, "past the limit"),
    ],
)
def test_bad_input_is_refused(build, error, text):
    with pytest.raises(error, match=text):
        build()
