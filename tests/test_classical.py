"""The textbook codes, their modifications, and their hard and exhaustive decoders."""

import itertools

import brute_force
import numpy as np
import pytest
import torch
from helpers import all_words, known_answer, noisy_frames, seeds
from hypothesis import assume, given
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.analysis import minimum_distance, weight_enumerator


def words_of(code):
    return set(map(tuple, brute_force.codebook(code)[1].tolist()))


def with_errors(code, patterns):
    """Random messages, and LLRs whose signs are wrong at each pattern of positions."""
    message = torch.randint(2, (len(patterns), code.k), dtype=torch.int8)
    llr = (1 - 2 * code.encode(message)) * (0.1 + torch.rand(len(patterns), code.n))
    for frame, pattern in zip(llr.numpy(), patterns, strict=True):
        frame[list(pattern)] *= -1
    return message, llr


def patterns_up_to(n, errors):
    return [one for count in range(errors + 1) for one in itertools.combinations(range(n), count)]


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda: tp.hamming(2), (3, 1, 3)),
        (lambda: tp.hamming(5), (31, 26, 3)),
        (lambda: tp.dual(tp.hamming(4)), (15, 4, 8)),
        (lambda: tp.extend(tp.hamming(4)), (16, 11, 4)),
        (lambda: tp.golay(), (23, 12, 7)),
        (lambda: tp.golay(24), (24, 12, 8)),
        (lambda: tp.shorten(tp.golay(24), range(4)), (20, 8, 8)),
        (lambda: tp.puncture(tp.golay(24), [3, 20]), (22, 12, 6)),
        (lambda: tp.repetition(9), (9, 1, 9)),
        (lambda: tp.single_parity_check(9), (9, 8, 2)),
        (lambda: tp.plotkin(tp.single_parity_check(7), tp.hamming(3)), (14, 10, 3)),
        (lambda: tp.plotkin(tp.hamming(3), tp.repetition(7)), (14, 5, 6)),
        (lambda: tp.rao_reddy(), (48, 31, 8)),
        (lambda: tp.ProductCode(tp.hamming(3), tp.reed_muller(1, 3)), (56, 16, 12)),
        (lambda: tp.ConcatenatedCode(tp.ReedSolomon(7, 3), tp.dual(tp.hamming(3))), (49, 9, 20)),
        (lambda: tp.StaircaseCode(tp.single_parity_check(6), 3, tail=0), (27, 18, 2)),
        (lambda: tp.ConvolutionalCode(12), (36, 12, 10)),
        (lambda: tp.ConvolutionalCode(9, (7, 5), termination="tail-biting"), (18, 9, 5)),
        (lambda: tp.ConvolutionalCode(12, puncturing=[1, 1, 0, 1]), (27, 12, 6)),
    ],
)
def test_length_dimension_and_distance(build, expected):
    code = build()
    assert (code.n, code.k, minimum_distance(code)) == expected
    assert not (code.generator_matrix.float() @ code.parity_check_matrix.float().T % 2).any()


def test_the_golay_code_has_its_weights_and_is_its_own_dual():
    counts = weight_enumerator(tp.golay(24))
    assert counts[::4] == [1, 0, 759, 2576, 759, 0, 1]
    assert words_of(tp.dual(tp.golay(24))) == words_of(tp.golay(24))


def test_rao_reddy_and_its_subcodes(shared):
    known, rows = (
        known_answer(shared, "rao_reddy_48_31_8")["recomputed"],
        tp.rao_reddy().generator_matrix,
    )
    assert ["".join(map(str, row)) for row in rows[27:, :16].tolist()] == known["C4_generator"]
    for k, counts in zip(known["dimensions"], known["low_weight_counts"], strict=True):
        assert weight_enumerator(tp.LinearCode(rows[:k]))[:13] == counts


@given(brute_force.linear_codes(max_n=10), seeds)
def test_modifications_follow_their_definitions(code, seed):
    words, every = words_of(code), all_words(code.n)
    orthogonal = every[~(every @ code.generator_matrix.numpy().T % 2).any(1)]
    assert words_of(tp.dual(code)) == set(map(tuple, orthogonal.tolist()))
    assert words_of(tp.extend(code)) == {(*word, sum(word) % 2) for word in words}
    systematic = tp.systematic_form(code)
    messages, encoded = brute_force.codebook(systematic)
    assert words_of(systematic) == words
    np.testing.assert_array_equal(encoded[:, systematic.systematic_positions], messages)
    gone = np.random.default_rng(seed).random(code.n) < 0.3
    assume(not gone.all())
    for modify, kept in ((tp.puncture, encoded), (tp.shorten, encoded[~encoded[:, gone].any(1)])):
        modified = modify(code, np.flatnonzero(gone))
        assert words_of(modified) == set(map(tuple, kept[:, ~gone].tolist()))


def test_plotkin_builds_reed_muller():
    built = tp.plotkin(tp.reed_muller(2, 3), tp.reed_muller(1, 3))
    assert words_of(built) == words_of(tp.reed_muller(2, 4))


@given(brute_force.linear_codes(), seeds)
def test_exhaustive_and_syndrome_decoders_find_the_best_word(code, seed):
    llr, decoder = noisy_frames(code, 20, seed, sigma=1.3)[1], tp.ExhaustiveDecoder(code)
    brute_force.assert_likeliest(code, llr, decoder.decode(llr))
    soft, expected = decoder.soft(llr), brute_force.posteriors(code, llr)
    np.testing.assert_allclose(soft.message, expected[0], atol=1e-4)
    np.testing.assert_allclose(soft.codeword, expected[1], atol=1e-4)
    decoded = tp.SyndromeDecoder(code).decode(llr)
    brute_force.assert_likeliest(code, llr.sign(), decoded)
    np.testing.assert_array_equal(
        decoded.work["corrected"], brute_force.likeliest(code, llr.sign())
    )


@given(brute_force.linear_codes(max_n=11), seeds)
def test_information_sets_find_a_nearest_word_within_their_radius(code, seed):
    assert tp.InformationSetDecoder(code).errors == (minimum_distance(code) - 1) // 2
    signs, errors = noisy_frames(code, 30, seed, sigma=1.3)[1].sign(), min(2, code.n - code.k)
    decoded = tp.InformationSetDecoder(code, errors, seed=seed).decode(signs)
    distance = brute_force.likeliest(code, signs)
    np.testing.assert_array_equal(decoded.success, distance <= errors)
    np.testing.assert_array_equal(
        decoded.work["corrected"][decoded.success], distance[distance <= errors]
    )
    assert torch.equal(code.encode(decoded.message), decoded.codeword)


def test_a_small_covering_corrects_every_three_errors_of_golay():
    code = tp.golay()
    decoder, (message, llr) = (
        tp.InformationSetDecoder(code),
        with_errors(code, patterns_up_to(23, 3)),
    )
    assert torch.equal(decoder(llr), message)
    assert torch.equal(tp.SyndromeDecoder(code)(llr), message)
    assert 11 <= len(decoder.information_sets) < 60  # 11 is C(23,3) / C(11,3)


def monomials(coefficients):
    size = len(coefficients).bit_length() - 1
    names = (
        "".join(f"x{i + 1}" for i in range(size) if index >> (size - 1 - i) & 1) or "1"
        for index in coefficients.nonzero()[:, 0].tolist()
    )
    return set(names)


def test_the_zhegalkin_polynomials_of_the_slides(shared):
    known = known_answer(shared, "zhegalkin_polynomials")
    facts = known["printed"] | known["recomputed"]
    for which in ("first", "second"):
        table = torch.tensor(facts[f"{which}_table"], dtype=torch.int8)
        assert monomials(tp.zhegalkin_transform(table)) == set(facts[f"{which}_polynomial"])
        assert torch.equal(tp.zhegalkin_transform(tp.zhegalkin_transform(table)), table)


def test_reeds_example(shared):
    known, decoder = (
        known_answer(shared, "reed_decoding_rm_2_4"),
        tp.MajorityLogicDecoder(tp.reed_muller(2, 4)),
    )
    received = torch.tensor(list(map(int, known["printed"]["received"])), dtype=torch.int8)
    decoded = decoder.decode(1.0 - 2 * received)
    assert "".join(map(str, decoded.codeword.tolist())) == known["recomputed"]["codeword"]
    assert monomials(tp.zhegalkin_transform(decoded.codeword)) == set(
        known["printed"]["polynomial"]
    )
    votes = decoder._votes(received[None], 2)[..., 0].flip(0).tolist()
    assert votes == list(known["recomputed"]["votes"].values())
    assert decoded.success


@pytest.mark.parametrize(("r", "m"), [(0, 3), (1, 4), (2, 5), (3, 4), (3, 3)])
def test_majority_logic_corrects_below_half_the_distance_and_reports_ties(r, m):
    code, half = tp.reed_muller(r, m), 2 ** (m - r) // 2
    decoder, (message, llr) = (
        tp.MajorityLogicDecoder(code),
        with_errors(code, patterns_up_to(code.n, max(0, half - 1))),
    )
    decoded = decoder.decode(llr)
    assert torch.equal(decoded.message, message)
    assert decoded.success.all()
    assert not half or not decoder.decode(with_errors(code, [range(half)])[1]).success


@given(st.integers(1, 7), st.booleans(), seeds)
def test_hadamard_is_maximum_likelihood(m, systematic, seed):
    code = tp.PolarCode(2**m, tp.reed_muller(1, m).info_set, systematic=systematic)
    llr = noisy_frames(code, 10, seed, sigma=3.0)[1]
    brute_force.assert_likeliest(code, llr, tp.HadamardDecoder(code).decode(llr))


@pytest.mark.parametrize(
    ("build", "text"),
    [
        (lambda: tp.SyndromeDecoder(tp.bch(63, 30)), "exponential in n − k.*InformationSetDecoder"),
        (lambda: tp.ExhaustiveDecoder(tp.hamming(5)), "exponential in k.*ViterbiDecoder"),
        (lambda: tp.InformationSetDecoder(tp.bch(127, 64), 10), "exponential in the errors"),
        (lambda: tp.InformationSetDecoder(tp.bch(127, 64)), "exponential in the errors"),
        (lambda: weight_enumerator(tp.bch(127, 64)), "exponential in min.*lowest_weight"),
        (lambda: tp.MajorityLogicDecoder(tp.golay()), "reed_muller.*OSDecoder"),
        (lambda: tp.MajorityLogicDecoder(tp.design_polar(16, 8)), "must come from reed_muller"),
        (lambda: tp.MajorityLogicDecoder(tp.reed_muller(7, 14)), r"limit of 2\^24"),
        (lambda: tp.HadamardDecoder(tp.reed_muller(2, 4)), "use MajorityLogicDecoder"),
        (lambda: tp.SyndromeDecoder(tp.golay()).soft(torch.ones(23)), "no soft output"),
        (lambda: tp.SyndromeDecoder(tp.golay(), backend="numba"), "torch only"),
        (lambda: tp.plotkin(tp.golay(), tp.golay(24)), "one length, got 23 and 24"),
        (lambda: tp.puncture(tp.repetition(2), [0, 1]), "leave some"),
        (lambda: tp.shorten(tp.golay(), [23]), "positions"),
        (lambda: tp.zhegalkin_transform(torch.zeros(6)), "power of two"),
        (lambda: tp.golay(22), "n must be from 23 to 24"),
    ],
)
def test_refusals(build, text):
    with pytest.raises((TypeError, ValueError), match=text):
        build()
