"""Sequential decoding against a plain stack, brute force and the published biases."""

import numpy as np
import pytest
import reference
import torch
from helpers import dynamic_codes, known_answer, noisy_frames, seeds
from hypothesis import given, settings
from hypothesis import strategies as st

import torchpolar as tp
from torchpolar.decoders.best_first import queue_jit
from torchpolar.decoders.best_first.bias import symbol_bias
from torchpolar.runtime.jit import compiled

SUBCODE = tp.design_subcode(128, 64)


def with_constraints(**options):
    return dynamic_codes(**options).filter(lambda code: code.constraints)


@compiled
def run_queue(queue, moves, taken):
    for at, move in enumerate(moves):
        if move >= 0:
            queue_jit.push(queue, move, int(move), 0)
        elif queue.size[0]:
            end = 0 if move == -1 else queue_jit.worst(queue)
            taken[at] = queue.items[end, 0]
            queue_jit.remove(queue, end)


@given(seed=seeds)
def test_the_queue_gives_both_ends_of_a_sorted_list(seed):
    rng, waiting = np.random.default_rng(seed), []
    moves = np.where(
        rng.random(400) < np.linspace(0.9, 0.2, 400),
        rng.integers(99, size=400),
        -rng.integers(1, 3, 400),
    )
    taken, expected = np.zeros((2, 400), int)
    for at, move in enumerate(moves):
        if move >= 0:
            waiting = sorted([*waiting, move])
        elif waiting:
            expected[at] = waiting.pop(0 if move == -1 else -1)
    run_queue(queue_jit.new_queue(400, np.zeros(3, int)), moves.astype(float), taken)
    assert taken.tolist() == expected.tolist()


@settings(max_examples=40)
@given(
    code=with_constraints(max_stages=5),
    seed=seeds,
    list_size=st.integers(1, 6),
    metric=st.sampled_from(["penalty", "omega", "directed", "stack"]),
)
def test_symbol_by_symbol_it_is_the_plain_algorithm(code, seed, list_size, metric):
    decoder = tp.SequentialDecoder(
        code, list_size, metric=metric, sigma=1.0, blocks=False, queue_size=999
    )
    exact, llr = decoder.check_node == "exact", noisy_frames(code, 3, seed)[1]
    bias, decoded = symbol_bias(code, metric, exact, -10 * np.log10(2)), decoder.decode(llr)
    for frame, values in enumerate(llr.double().numpy()):
        word, iterations = reference.stack_decode(code, values, list_size, bias, exact)
        assert decoded.codeword[frame].tolist() == word.tolist()
        assert decoded.success[frame] == reference.read_message(code, word)[1]
        assert not exact or decoded.work["iterations"][frame] == iterations  # min-sum has ties


@settings(max_examples=40)
@given(
    code=with_constraints(max_stages=7, max_unfrozen=9),
    seed=seeds,
    blocks=st.booleans(),
    rule=st.sampled_from(["minsum", "exact"]),
)
def test_the_stack_without_limits_is_maximum_likelihood(code, seed, blocks, rule):
    messages, words = reference.codebook(code)
    llr = noisy_frames(code, 10, seed, sigma=2.0)[1]
    decoder = tp.SequentialDecoder(code, 512, metric="stack", blocks=blocks, check_node=rule)
    assert decoder(llr).tolist() == messages[(llr.numpy() @ words.T).argmin(1)].tolist()


@pytest.mark.parametrize("frozen", [[], [0]])
def test_a_leaf_gives_all_its_words_in_order(frozen):
    code = tp.PolarCode(16, frozen_set=frozen, crc="CRC11")  # so that nearly every word fails
    messages, words = reference.codebook(code)
    llr = torch.randn(30, 16)
    decoded = tp.SequentialDecoder(
        code, 2**16, metric="stack", check_node="minsum", queue_size=2**17
    ).decode(llr)
    costs = llr.double().numpy() @ words.T
    assert decoded.message.tolist() == messages[costs.argmin(1)].tolist()
    everything = np.arange(2**16)[:, None] >> np.arange(16) & 1
    everything = everything[everything.sum(1) % 2 == 0] if frozen else everything
    likelier = (llr.double().numpy() @ everything.T < costs.min(1, keepdims=True) - 1e-9).sum(1)
    np.testing.assert_allclose(decoded.work["iterations"], likelier + 1, atol=1)


def test_one_path_is_sc_and_so_is_a_spent_budget():
    llr = noisy_frames(SUBCODE, 200)[1]
    expected = tp.SCDecoder(SUBCODE)(llr)
    assert torch.equal(tp.SequentialDecoder(SUBCODE, 1)(llr), expected)
    decoded = tp.SequentialDecoder(SUBCODE, max_iterations=1).decode(llr)
    assert torch.equal(decoded.message, expected)
    assert not decoded.success.any()


@pytest.mark.parametrize("queue_size", [1, 5, 60, 10**5])
def test_noise_ends_within_the_bound_even_with_a_small_queue(queue_size):
    code = tp.PolarCode(128, SUBCODE.info_set, constraints=SUBCODE.constraints, crc="CRC24A")
    llr = torch.cat([torch.randn(30, 128), torch.randint(-1, 2, (30, 128)) * 1.0])
    for blocks in (True, False):
        decoded = tp.SequentialDecoder(code, 16, queue_size=queue_size, blocks=blocks).decode(llr)
        assert decoded.work["iterations"].max() <= 16 * 128
        syndromes = decoded.codeword.long() @ SUBCODE.parity_check_matrix.long().T % 2
        assert not syndromes.any()
        assert torch.equal(
            decoded.success, (code.encode(decoded.message) == decoded.codeword).all(1)
        )


def test_the_biases_have_the_published_totals(shared):
    known = known_answer(shared, "sequential_decoder_bias")["recomputed"]
    code, esn0_db = tp.design_subcode(1024, 512, 28, ebn0_db=2.0), 1.5 - 10 * np.log10(2)
    omega, penalty = (symbol_bias(code, name, False, esn0_db) for name in ("omega", "penalty"))
    assert -omega[1:].sum() == pytest.approx(known["ln_omega_at_phase_0_at_1.5_db"], rel=0.005)
    assert -penalty.sum() == pytest.approx(known["mean_total_penalty_at_1.5_db"], rel=0.01)


def test_it_errs_like_a_list_and_works_less_than_table_3_1(shared):
    table = known_answer(shared, "table_3_1_operations")["printed"]
    code = tp.design_subcode(1024, 512, 28, ebn0_db=2.0)
    decoders = {"estimated": tp.SequentialDecoder, "list": lambda code: tp.ListDecoder(code, 32)}
    decoders["told"] = lambda code, point: tp.SequentialDecoder(code, ebn0_db=point)
    results = tp.simulate(code, decoders, ebn0_db=[0, 1, 1.5], max_errors=100)
    for point in (*results["estimated"], *results["told"]):
        (listed,) = (other for other in results["list"] if other.value == point.value)
        assert point.frame_errors <= 1.5 * listed.frame_errors
        for name in ("additions", "comparisons"):
            limit = table[name]["32"][table["ebn0_db"].index(point.value)] * 1000
            assert point.work[name] / point.frames <= limit


def test_the_estimated_bias_suits_a_channel_that_is_not_gaussian():
    decoders = {"sequential": tp.SequentialDecoder, "list": lambda code: tp.ListDecoder(code, 32)}
    sequential, listed = tp.simulate(SUBCODE, decoders, channel="bsc", points=0.06, max_errors=200)
    assert sequential.frame_errors < 1.3 * listed.frame_errors


def test_the_learned_metric_starts_from_theory_and_is_read_at_each_call(tmp_path):
    llr = noisy_frames(SUBCODE, 300, sigma=0.8)[1]

    def iterations(decoder):
        return decoder.decode(llr).work["iterations"].sum().item()

    learned = tp.SequentialDecoder(SUBCODE, metric="learned", ebn0_db=2.0, weight=0.3)
    start = iterations(learned)
    assert start == pytest.approx(
        iterations(tp.SequentialDecoder(SUBCODE, ebn0_db=2.0, weight=0.3)), rel=1e-3
    )
    learned.path_metric(torch.ones(3)).sum().backward()
    assert learned.path_metric.bias.grad[:4].tolist() == [-3, -2, -1, 0]
    options = {"steps": 20, "frames": 200, "error_weight": 0, "learning_rate": 0.2, "knots": 2}
    tp.training.tune_metric(learned, ebn0_db=2.0, progress=False, **options)
    assert iterations(learned) < 0.9 * start
    tp.save_decoder(learned, tmp_path / "tuned.safetensors")
    assert iterations(tp.load_decoder(tmp_path / "tuned.safetensors")) == iterations(learned)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"metric": "fano"}, "metric must be one of"),
        ({"metric": "learned"}, "needs ebn0_db or sigma"),
        ({"backend": "torch"}, "compiled only"),
        ({"list_size": 2**20}, "past the limit"),
        ({"max_iterations": 0}, "max_iterations must be from 1"),
    ],
)
def test_bad_options_are_refused(options, text):
    with pytest.raises(ValueError, match=text):
        tp.SequentialDecoder(SUBCODE, **options)
