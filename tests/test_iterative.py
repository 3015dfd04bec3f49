"""BP, SCAN and Tanner-graph BP against plain versions, other libraries and brute force."""

import numpy as np
import pytest
import reference
import torch
from helpers import both_rules, codes, noisy_frames, seeds
from hypothesis import given, settings
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.algebra.matrices import null_space, row_reduce
from torchpolar.decoders.linear.tanner.graph import pruned
from torchpolar.decoders.polar.iterative.bp.graphs import choose_maps

SYMMETRIC = tp.design_polar(32, 16, method="rm")


def assert_posteriors(decoder, llr, device, expected):
    code, soft, decoded = decoder.code, decoder.soft(llr.to(device)), decoder.decode(llr.to(device))
    for frame, values in enumerate(llr.double().numpy()):
        u, x = expected(values)
        message = (x if code.systematic else u)[list(code.info_set[: code.k])]
        for ours, theirs in ((soft.message, message), (soft.codeword, x)):
            np.testing.assert_allclose(
                ours[frame].numpy(force=True), theirs.clip(-1e6, 1e6), 1e-3, 1e-4
            )
        if min(abs(x).min(), abs(u[list(code.info_set)]).min(initial=1)) > 1e-4:
            word = (
                ((u < 0) & ~reference.frozen_priors(code).astype(bool))
                @ reference.kronecker_power(code.n)
                % 2
            )
            success = (word == (x < 0)).all() and reference.read_message(code, word)[1]
            assert decoded.message[frame].tolist() == (message < 0).tolist()
            assert decoded.codeword[frame].tolist() == (x < 0).tolist()
            assert decoded.success[frame] == success


@both_rules
@settings(max_examples=20)
@given(
    code=codes(max_stages=5),
    seed=seeds,
    scale=st.sampled_from([1, 0.8]),
    offset=st.sampled_from([0, 0.25]),
)
def test_bp_is_the_textbook_decoder(target, rule, code, seed, scale, offset):
    offset *= rule == "minsum"
    decoder = tp.BPDecoder(code, 3, check_node=rule, scale=scale, offset=offset, backend=target[0])
    rules = 3, rule == "exact", scale, offset
    llr = noisy_frames(code, 2, seed)[1]
    assert_posteriors(
        decoder, llr, target[1], lambda one: reference.belief_propagation(code, one, *rules)
    )


@pytest.mark.parametrize("sharing", ["iteration", "stage", "edge"])
def test_neural_bp_starts_as_bp_and_reads_its_weights_at_each_call(target, sharing):
    code = tp.design_polar(64, 30)
    llr = noisy_frames(code, 11)[1]
    decoder = tp.NeuralBPDecoder(code, 3, sharing=sharing, backend=target[0]).to(target[1])
    plain = tp.BPDecoder(code, 3, backend=target[0]).soft(llr.to(target[1]))
    assert torch.equal(decoder.soft(llr.to(target[1])).codeword, plain.codeword)
    weights = decoder.weights.data.uniform_(0.5, 1.3).numpy(force=True)
    assert_posteriors(
        decoder,
        llr,
        target[1],
        lambda one: reference.belief_propagation(code, one, 3, False, weights),
    )


def test_sum_product_equals_sionnas():
    from sionna.phy.fec.polar import PolarBPDecoder

    code = tp.design_polar(64, 32)
    llr = noisy_frames(code, 200, sigma=1.3)[1]
    peer = PolarBPDecoder(np.array(code.frozen_set), 64, num_iter=4, hard_out=False, device="cpu")
    ours = tp.BPDecoder(code, 4, check_node="exact").soft(llr).message
    moderate = ours.abs().amax(1) < 12  # Sionna clips its messages
    assert moderate.sum() > 20
    np.testing.assert_allclose(ours[moderate], -peer(-llr)[moderate], atol=2e-3)


@both_rules
@settings(max_examples=25)
@given(code=codes(), seed=seeds, iterations=st.integers(1, 3))
def test_scan_is_the_textbook_decoder(target, rule, code, seed, iterations):
    decoder = tp.SCANDecoder(code, iterations, check_node=rule, backend=target[0])
    llr = noisy_frames(code, 2, seed)[1]
    assert_posteriors(
        decoder, llr, target[1], lambda one: reference.scan(code, one, iterations, rule == "exact")
    )


@pytest.mark.parametrize("cls", [tp.BPDecoder, tp.SCANDecoder, tp.TannerBPDecoder])
def test_early_stopping_returns_the_round_it_stopped_at(target, cls):
    code = tp.design_polar(64, 26, crc="CRC6")
    llr = noisy_frames(code, 50, sigma=0.65)[1].to(target[1])
    decoder = cls(code, 12, early_stop=True, backend=target[0])
    stopped, beliefs = decoder.decode(llr), decoder.soft(llr).codeword
    assert len(stopped.work["iterations"].unique()) > 1
    for rounds in range(1, 13):
        fixed, here = cls(code, rounds, backend=target[0]), stopped.work["iterations"] == rounds
        assert torch.equal(fixed.soft(llr).codeword[here], beliefs[here])
        assert torch.equal(fixed.decode(llr).success[here], stopped.success[here])
        if cls is not tp.TannerBPDecoder:  # which also waits for its hidden variables
            assert not fixed.decode(llr).success[stopped.work["iterations"] > rounds].any()
            assert rounds == 12 or stopped.success[here].all()


@pytest.mark.parametrize("code", [SYMMETRIC, tp.design_polar(32, 9, crc=0xB, systematic=True)])
def test_an_ensemble_returns_the_likeliest_word_that_passes(target, code):
    decoder = tp.BPDecoder(code, 2, graphs=6, backend=target[0])
    llr = noisy_frames(code, 20, sigma=1.0)[1]
    decoded, soft = decoder.decode(llr.to(target[1])), decoder.soft(llr.to(target[1]))
    transform, indices = reference.kronecker_power(32), np.arange(32)
    rows = transform[list(code.info_set)]
    for frame, values in enumerate(llr.double().numpy()):
        ranked = []
        for images in decoder.settings()["graphs"]:
            order = np.bitwise_xor.reduce([(indices >> b & 1) * images[b] for b in range(5)])
            unfrozen = (rows[:, order] @ transform % 2).any(0)
            member = tp.PolarCode(32, np.flatnonzero(unfrozen))
            u, _ = reference.belief_propagation(member, values[order], 2, False)
            word = (((u < 0) & unfrozen) @ transform % 2)[np.argsort(order)]
            ranked.append((not reference.read_message(code, word)[1], word @ values, word.tolist()))
        assert decoded.codeword[frame].tolist() == min(ranked)[2]
    assert torch.equal(soft.codeword.signbit(), decoded.codeword == 1)
    assert torch.equal(soft.message.signbit(), decoded.message == 1)


@given(code=codes(max_stages=6), count=st.integers(1, 9))
def test_the_graphs_chosen_differ_and_all_decode_clean_words(code, count):
    count = min(count, {2: 1, 4: 2, 8: 6}.get(code.n, count))
    decoder = tp.BPDecoder(code, graphs=count)
    assert len(np.unique(decoder._graphs.orders, axis=0)) == count
    message = torch.randint(2, (3, code.k), dtype=torch.int8)
    for images in choose_maps(code._layout.unfrozen, decoder.graphs):
        assert torch.equal(
            tp.BPDecoder(code, graphs=[images])(1.0 - 2 * code.encode(message)), message
        )


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"graphs": 7}, "graphs must be at most 6 for this code"),
        ({"graphs": [[1, 2, 3]]}, "not invertible"),
        ({"graphs": [[1, 2]]}, "images of the 3 index bits"),
        ({"graphs": [[3, 2, 4]]}, "does not turn this code into a polar code"),
        ({"iterations": 0}, "iterations must be from 1"),
        ({"sharing": "none"}, "sharing must be one of iteration, stage, edge"),
    ],
)
def test_bad_options_are_refused(options, text):
    with pytest.raises(ValueError, match=text):
        tp.NeuralBPDecoder(tp.PolarCode(8, [0, 5]), **options)


@both_rules
@settings(max_examples=15)
@given(seed=seeds)
def test_tanner_bp_is_textbook_flooding(target, rule, seed):
    rng = np.random.default_rng(seed)
    matrix = np.array([rng.permutation(21) < degree for degree in rng.integers(2, 10, size=9)])
    code = tp.LinearCode.from_parity_check(matrix)
    llr = noisy_frames(code, 3, seed)[1]
    decoder = tp.TannerBPDecoder(code, 3, check_node=rule, scale=0.9, backend=target[0])
    soft, decoded = decoder.soft(llr.to(target[1])), decoder.decode(llr.to(target[1]))
    expected = np.array(
        [reference.flooding(matrix, one, 3, rule == "exact", 0.9) for one in llr.double().numpy()]
    )
    np.testing.assert_allclose(soft.codeword.numpy(force=True), expected, 1e-3, 1e-4)
    assert torch.equal(decoded.message, decoded.codeword[:, list(code.systematic_positions)])
    assert (
        decoded.success.tolist()
        == (((expected < 0) @ matrix.T.astype(int)) % 2 == 0).all(1).tolist()
    )


def test_on_a_tree_sum_product_gives_the_true_posteriors(target):
    mixing = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    code = tp.LinearCode(mixing @ np.array([[1, 0, 0, 1], [0, 1, 0, 1], [0, 0, 1, 1]]) % 2)
    messages = np.array([[m >> b & 1 for b in range(3)] for m in range(8)])
    words = messages @ code.generator_matrix.numpy() % 2
    decoder = tp.TannerBPDecoder(code, 2, check_node="exact", backend=target[0])
    llr = torch.tensor([0.3, -1.0, 2.0, 0.7], device=target[1])
    expected, _ = reference.posteriors(words, words, llr.numpy(force=True))
    np.testing.assert_allclose(decoder.soft(llr).codeword.numpy(force=True), expected, 1e-5)
    clean = torch.tensor(1.0 - 2 * words, device=target[1])
    assert (
        decoder(clean).tolist() == (decoder.soft(clean).message < 0).tolist() == messages.tolist()
    )


@given(code=codes(max_stages=6, crc=False))
def test_the_pruned_graph_describes_the_code(code):
    graph = pruned(code._layout.unfrozen, code.constraints)
    matrix = np.zeros((len(graph.starts) - 1, graph.variable_count), np.int8)
    matrix[np.repeat(np.arange(len(matrix)), np.diff(graph.starts)), graph.variables] = 1
    words = row_reduce(null_space(matrix)[:, : code.n])[0]
    np.testing.assert_array_equal(words, row_reduce(code.generator_matrix.numpy())[0])
    assert (matrix.sum(0)[code.n :] > 2).all()


def test_weighted_tanner_bp_agrees_on_both_back_ends():
    code = tp.design_polar(128, 58, crc="CRC6")
    llr = noisy_frames(code, 30, sigma=0.7)[1]
    decoder = tp.TannerBPDecoder(code, 6)
    decoder.weights.data.uniform_(0.6, 1.2)
    with torch.no_grad():
        compiled = decoder.soft(llr)
    torch.testing.assert_close(decoder.soft(llr).codeword, compiled.codeword, rtol=1e-4, atol=1e-4)


def test_the_partitioned_decoder_with_ideal_networks_is_sc():
    code = tp.design_polar(64, 30)
    decoder = tp.PartitionedNeuralDecoder(code, 16)
    assert list(decoder.networks) == ["0", "16", "32", "48"]
    for start in decoder.networks:
        block = tp.PolarCode(16, [i % 16 for i in code.info_set if i // 16 * 16 == int(start)])
        decoder.networks[start].direct = False
        decoder.networks[start].forward = lambda llr, block=block: (
            1.0 - 2 * tp.SCDecoder(block).decode(llr).codeword
        )
    llr = noisy_frames(code, 100)[1]
    assert torch.equal(decoder(llr), tp.SCDecoder(code)(llr))
    with pytest.raises(ValueError, match="runs on torch only"):
        tp.PartitionedNeuralDecoder(code, backend="numba")
