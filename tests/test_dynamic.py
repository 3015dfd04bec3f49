"""Dynamic frozen symbols, rate matching and `as_polar`, in the encoders and the decoders."""

import pickle

import numpy as np
import pytest
import reference
import torch
from helpers import (
    LEAST_COMPARED,
    SAMPLES,
    all_words,
    assert_textbook_list,
    both_rules,
    dynamic_codes,
    noisy_frames,
    seeds,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.codes import encode


def span(code):
    return sorted(code.encode(all_words(code.k)).tolist())


def test_constraints_are_reduced_to_information_symbols():
    chained = tp.PolarCode(8, [1, 2, 7], constraints={3: [0, 1], 5: [2, 3], 6: [1, 3]})
    assert chained.constraints == {3: (1,), 5: (1, 2)}
    assert chained == tp.PolarCode(8, [1, 2, 7], constraints=chained.constraints)
    assert chained != tp.PolarCode(8, [1, 2, 7])


@given(code=dynamic_codes(max_stages=8), seed=seeds)
def test_both_encoders_keep_the_constraints(code, seed):
    message = np.random.default_rng(seed).integers(2, size=(9, code.k))
    expected = [reference.encode(code, row).tolist() for row in message]
    assert code.encode(message).tolist() == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encode, "is_plain_cpu", lambda tensor: False)  # as on another device
        assert code.encode(message).tolist() == expected
    assert not (np.array(expected) @ code.parity_check_matrix.numpy().T % 2).any()
    assert pickle.loads(pickle.dumps(code)) == code


@given(plain=dynamic_codes(max_stages=5, max_unfrozen=8, crc=False))
def test_a_systematic_subcode_has_the_same_words_and_shows_its_message(target, plain):
    code = tp.PolarCode(plain.n, plain.info_set, constraints=plain.constraints, systematic=True)
    messages = all_words(code.k)
    words = code.encode(messages)
    assert span(code) == span(plain)
    assert words[:, list(code.systematic_positions)].tolist() == messages.tolist()
    if len(np.unique(words[:, list(code.info_set)], axis=0)) == len(words):
        assert code.systematic_positions == code.info_set
    llr = torch.tensor(1.0 - 2 * words, device=target[1])
    assert tp.SCDecoder(code, backend=target[0])(llr).tolist() == messages.tolist()


@given(code=dynamic_codes(max_stages=7), seed=seeds, frames=st.sampled_from([1, 9]))
def test_sc_is_the_textbook_decoder(target, code, seed, frames):
    llr = noisy_frames(code, frames, seed, sigma=0.7)[1]
    words = tp.SCDecoder(code, backend=target[0]).decode(llr.to(target[1])).codeword
    assert words.tolist() == [
        reference.sc_decode(code, one, False).tolist() for one in llr.double().numpy()
    ]


@both_rules
def test_list_is_the_textbook_decoder(target, rule):
    compared = []

    @settings(max_examples=30)
    @given(code=dynamic_codes(), seed=seeds, list_size=st.integers(1, 8))
    def compare(code, seed, list_size):
        llr = noisy_frames(code, 2, seed)[1]
        compared.append(assert_textbook_list(code, llr, list_size, rule, target) / 2)

    compare()
    assert np.mean(compared) > LEAST_COMPARED[rule]


@pytest.mark.parametrize("list_size", [4, 70])
def test_long_dynamic_leaves_and_more_than_a_word_of_constraints(target, list_size):
    rng, info = np.random.default_rng(0), [7, 15, 30, 31, 63, 191, *range(193, 256)]
    constraints = {i: np.flatnonzero(rng.random(i) < 0.5) for i in range(256) if i not in info}
    code = tp.PolarCode(256, info, constraints=constraints)
    assert assert_textbook_list(code, noisy_frames(code, 1, 3)[1], list_size, "minsum", target) > 0


def test_flip_and_soft_list_follow_the_constraints(target):
    subcode = tp.design_subcode(32, 16, type_a=2)
    code = tp.PolarCode(32, subcode.info_set, constraints=subcode.constraints, crc=0xB)
    llr = noisy_frames(code, 12, sigma=0.9)[1]
    flipped = tp.FlipDecoder(code, backend=target[0]).decode(llr.to(target[1]))
    soft = tp.ListDecoder(code, 4, check_node="exact", backend=target[0]).soft(llr.to(target[1]))
    assert flipped.work["attempts"].any()
    for frame, values in enumerate(llr.double().numpy()):
        assert (
            flipped.codeword[frame].tolist()
            == reference.flip_decode(code, values, 16, 2, 0.3)[0].tolist()
        )
        np.testing.assert_allclose(
            soft.codeword[frame].cpu(), reference.soft_list(code, values, 4)[0], 1e-3, 1e-3
        )


@pytest.mark.parametrize(
    "cls", [tp.BPDecoder, tp.NeuralBPDecoder, tp.SCANDecoder, tp.PartitionedNeuralDecoder]
)
def test_decoders_that_cannot_use_constraints_refuse_them(cls):
    with pytest.raises(ValueError, match="cannot use the dynamic frozen symbols"):
        cls(tp.design_subcode(16, 7, 6))


@pytest.mark.parametrize("graph", ["pruned", "parity-check"])
def test_tanner_bp_uses_constraints_as_checks(graph):
    code = tp.design_subcode(16, 7, 6)
    message, llr = noisy_frames(code, 300, sigma=0.6)
    decoded = tp.TannerBPDecoder(code, graph=graph, scale=0.8).decode(llr)
    assert torch.equal(decoded.success, (code.encode(decoded.message) == decoded.codeword).all(1))
    assert (decoded.message == message).all(1).float().mean() > 0.9


@settings(max_examples=30)
@given(seed=seeds, n=st.integers(1, 40), k=st.integers(1, 3))
def test_any_linear_code_is_decoded_with_maximum_likelihood(target, seed, n, k):
    rng, k = np.random.default_rng(seed), min(k, n)
    rows = np.hstack([np.tri(k, dtype=int), rng.integers(2, size=(k, n - k))])[
        :, rng.permutation(n)
    ]
    linear = tp.LinearCode(rows)
    code, messages = tp.as_polar(linear), all_words(k)
    words = linear.encode(messages)
    assert (code.n, code.k, code.encode(messages).tolist()) == (n, k, words.tolist())
    llr = noisy_frames(linear, 10, seed, sigma=1.5)[1]
    decoder = tp.ListDecoder(code, 2**k, backend=target[0])
    decoded, soft = decoder.decode(llr.to(target[1])), decoder.soft(llr.to(target[1]))
    best = (llr.numpy() @ words.T).argmin(1)
    assert decoded.message.tolist() == messages[best].tolist()
    assert decoded.codeword.tolist() == words[best].tolist()
    expected = [reference.posteriors(messages, words, one)[0] for one in llr.double().numpy()]
    np.testing.assert_allclose(soft.message.cpu(), expected, 1e-4, 1e-4)


def test_a_bch_code_through_a_full_list_is_maximum_likelihood():
    linear = tp.bch(31, 6)
    llr = noisy_frames(linear, 300, sigma=1.8)[1].numpy()
    best = (llr @ linear.encode(all_words(6)).T).argmin(1)
    assert tp.ListDecoder(tp.as_polar(linear), 64)(llr).tolist() == all_words(6)[best].tolist()


@pytest.mark.parametrize(("n", "k"), [(63, 36), (57, 30)])
def test_a_short_list_decodes_a_cyclic_bch_code(n, k):
    linear = pickle.loads(pickle.dumps(tp.bch(n, k)))
    code = pickle.loads(pickle.dumps(tp.as_polar(linear)))
    assert torch.equal(code.generator_matrix, linear.generator_matrix)
    message, llr = noisy_frames(linear, 500, sigma=0.65)
    assert (tp.ListDecoder(code, 8)(llr) != message).any(1).float().mean() < 0.05


def test_an_interleaver_reorders_the_bits_that_are_sent():
    order, options = [3, 0, 6, 1, 5, 2, 4], {"punctured": [0], "systematic": True}
    plain, mixed = (tp.PolarCode(7, [3, 5, 7], interleaver=one, **options) for one in (None, order))
    words = mixed.encode(all_words(3))
    assert words.tolist() == plain.encode(all_words(3))[:, order].tolist()
    assert words[:, list(mixed.systematic_positions)].tolist() == all_words(3).tolist()
    assert tp.SCDecoder(mixed).decode(1.0 - 2 * words).codeword.tolist() == words.tolist()


@pytest.mark.parametrize("systematic", [False, True])
@pytest.mark.parametrize("cls", [tp.SCDecoder, tp.ListDecoder, tp.BPDecoder, tp.TannerBPDecoder])
def test_shortened_and_punctured_bits_are_known_and_erased(cls, systematic):
    info = [7, 10, 11, 12, 13]
    code = tp.PolarCode(12, info, shortened=[14, 15], punctured=[0, 7], systematic=systematic)
    mother, sent = tp.PolarCode(16, info), [i for i in range(14) if i not in (0, 7)]
    assert span(code) == sorted(mother.encode(all_words(5))[:, sent].tolist())
    assert not (code.generator_matrix.long() @ code.parity_check_matrix.long().T % 2).any()
    llr, whole = noisy_frames(code, 40)[1], torch.zeros(40, 16)
    whole[:, sent], whole[:, 14:] = llr, torch.inf
    decoded = cls(code).decode(llr)
    assert torch.equal(decoded.codeword, cls(mother).decode(whole).codeword[:, sent])
    if systematic:
        assert torch.equal(decoded.message, decoded.codeword[:, list(code.systematic_positions)])


def test_a_stored_code_with_every_field_opens():
    code = tp.load_code(SAMPLES / "matched-code-v1.json")
    options = {"shortened": [7], "punctured": [0], "message_map": [[1, 1], [0, 1]]}
    assert code == tp.PolarCode(6, [3, 5], constraints={6: [3]}, **options)
    assert code.generator_matrix.tolist() == [[0, 0, 1, 0, 1, 1], [1, 0, 0, 1, 1, 0]]


@pytest.mark.parametrize(
    ("n", "options", "text"),
    [
        (8, {"constraints": {5: [3]}}, "key 5, which is not frozen"),
        (8, {"constraints": {4: [5]}}, "only indices below 4"),
        (8, {"constraints": {9: []}}, "a key of constraints must be from 0 to 7"),
        (7, {"shortened": [5]}, "shortened position 5 is not 0 in every word"),
        (7, {"punctured": [0, 1]}, "punctured positions must be a power of two"),
        (6, {"punctured": [7], "shortened": [7]}, "both shortened and punctured"),
        (4, {"punctured": [0, 1, 2, 3], "systematic": True}, "too much is punctured"),
        (8, {"message_map": [[1, 1], [1, 1]]}, "message_map must be invertible"),
        (8, {"message_map": [[1]]}, r"must have shape \[2, 2\]"),
    ],
)
def test_bad_codes_are_refused(n, options, text):
    with pytest.raises(ValueError, match=text):
        tp.PolarCode(n, [3, 5], **options)
