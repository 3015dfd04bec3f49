"""Codes that send positions more than once, or hold their message and CRC in any order."""

import numpy as np
import pytest
import torch
from helpers import SAMPLES, all_words, dynamic_codes, noisy_frames, seeds
from hypothesis import given
from hypothesis import strategies as st

import torchpolar as tp

SAMPLE = tp.PolarCode(
    18,
    [7, 10, 11, 12, 13, 14, 15],
    crc=0xB,
    info_order=[0, 4, 2, 1, 6, 3, 5],
    punctured=[0],
    repeated=[3, 9, 3],
)


@given(dynamic_codes(max_stages=4, max_unfrozen=5), seeds, st.booleans())
def test_order_and_repetition_encode_by_definition_and_decode_as_ml(plain, seed, systematic):
    rng, size = np.random.default_rng(seed), len(plain.info_set)
    order, repeated = rng.permutation(size), rng.integers(plain.n, size=rng.integers(20))
    shuffle = rng.permutation(plain.n + len(repeated))
    shared = {"constraints": plain.constraints, "systematic": systematic}
    code = tp.PolarCode(
        len(shuffle),
        plain.info_set,
        crc=plain.crc,
        info_order=order,
        repeated=repeated,
        interleaver=shuffle,
        **shared,
    )
    messages = checked = all_words(code.k)
    if plain.crc:
        checked = np.hstack([messages, messages @ plain.crc.parity_matrix(code.k) % 2])
    mother = tp.PolarCode(plain.n, plain.info_set, **shared).encode(checked[:, order])
    words = np.hstack([mother, mother[:, repeated]])[:, shuffle]
    np.testing.assert_array_equal(code.encode(messages), words)
    assert tp.PolarCode.from_dict(code.to_dict()) == code
    if systematic:
        np.testing.assert_array_equal(words[:, list(code.systematic_positions)], messages)
    llr = rng.normal(size=(8, code.n))
    best = (llr @ (1 - 2 * words.T)).argmax(1)
    decoded = tp.ListDecoder(code, 32, backend="torch").decode(llr)
    np.testing.assert_array_equal(decoded.message, messages[best])
    np.testing.assert_array_equal(decoded.codeword, words[best])


def test_copies_that_contradict_cancel_and_half_floats_do_not_overflow():
    decoder = tp.SCDecoder(tp.PolarCode(4, [1], repeated=[0, 0]), backend="torch")
    assert decoder(torch.tensor([torch.inf, -1.0, -torch.inf, 0.0])).tolist() == [1]
    assert decoder(torch.tensor([4e4, -1.0, 4e4, -torch.inf]).half()).tolist() == [1]


def test_the_search_for_light_words_counts_every_copy():
    info_set = tp.design_polar(64, 32, method="pw").info_set
    plain = tp.analysis.lowest_weight(tp.PolarCode(64, info_set))
    twice = tp.analysis.lowest_weight(tp.PolarCode(128, info_set, repeated=range(64)))
    assert (twice.distance, twice.count) == (2 * plain.distance, plain.count)


def test_a_stored_code_with_both_opens():
    code = tp.load_code(SAMPLES / "repeated-code-v1.json")
    assert code == SAMPLE != tp.PolarCode.from_dict(code.to_dict() | {"repeated": [3, 3, 9]})
    message, llr = noisy_frames(code, 20, sigma=0.3)
    assert torch.equal(tp.SCDecoder(code)(llr), message)


@pytest.mark.parametrize(
    ("n", "options", "cause"),
    [
        (8, {"repeated": [1]}, "less the repeated ones, must be a power of two"),
        (9, {"repeated": [8]}, "an index in repeated must be from 0 to 7"),
        (8, {"repeated": [0], "punctured": [0]}, "repeated, but also"),
        (8, {"info_order": [0, 1]}, "info_order must hold 0 to 2"),
        (8, {"info_order": [0, 1, 1]}, "more than once"),
    ],
)
def test_mistakes_are_named(n, options, cause):
    with pytest.raises(ValueError, match=cause):
        tp.PolarCode(n, [5, 6, 7], **options)
