"""Stripes of blocks: encoding, updates, repairs and the designer, against plain linear algebra."""

import itertools
import math
import pickle

import numpy as np
import pytest
import reedsolo
import torch
from helpers import known_answer, run_python, seeds
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import torchpolar as tp
from torchpolar.runtime.vector.host import _FEATURES
from torchpolar.storage import (
    DataLossError,
    ReedSolomonStripes,
    XorStripes,
    design_stripes,
    durability,
)

SIZES = {(20, 15): 3, (48, 40): 4, (64, 55): 4, (88, 76): 4, (128, 111): 6}


def as_integers(rows):
    return [int("".join(map(str, row)), 2) for row in rows.tolist()]


def rank(vectors):
    basis = []
    for vector in vectors:
        for known in basis:
            vector = min(vector, vector ^ known)
        basis += [vector] * bool(vector)
    return len(basis)


def generator_columns(code):
    return as_integers(code.code.generator_matrix.T)


def expected_stripes(code, rng, length, leading=()):
    """Random stripes, encoded without the kernels."""
    data = rng.integers(256, size=(*leading, code.k, length), dtype=np.uint8)
    if isinstance(code, XorStripes):
        bits = code.code.generator_matrix.numpy().T.astype(np.uint8) @ np.unpackbits(data, axis=-1)
        return np.packbits(bits & 1, axis=-1)
    peer = reedsolo.RSCodec(code.n - code.k, fcr=1)
    units = np.array([list(peer.encode(bytes(row))) for row in np.eye(code.k, dtype=np.uint8)])
    terms = tp.GF(256).multiply(units[:, :, None], data[..., None, :])
    return np.bitwise_xor.reduce(terms, axis=-3).astype(np.uint8)


def placed(stripes, offset):
    """A copy that starts this far into a cache line, which decides the kernel that encodes."""
    memory = np.empty(stripes.size + 128, np.uint8)
    copy = memory[-memory.ctypes.data % 64 + offset :][: stripes.size].reshape(stripes.shape)
    copy[:] = stripes
    return copy


@st.composite
def stripe_codes(draw, most=14):
    n, rng = draw(st.integers(2, most)), np.random.default_rng(draw(seeds))
    k = draw(st.integers(1, n - 1))
    if draw(st.booleans()):
        return ReedSolomonStripes(n, k)
    generator = np.hstack([np.eye(k), rng.integers(2, size=(k, n - k))])
    return XorStripes(tp.LinearCode(generator[:, rng.permutation(n)]))


lengths = st.sampled_from([0, 1, 63, 512, 1024, 1111])


@given(stripe_codes(), lengths, st.sampled_from([(), (0,), (3,), (2, 2)]), seeds)
def test_encoding_and_updates_match_the_generator(code, length, leading, seed):
    rng = np.random.default_rng(seed)
    first, second = (expected_stripes(code, rng, length, leading) for _ in range(2))
    data = np.array(code.data_positions)
    for stripes in (placed(first, 0), placed(first, 16)):
        stripes[..., code.parity_positions, :] = 77
        code.encode(stripes)
        np.testing.assert_array_equal(stripes, first)
    for indices in np.split(rng.permutation(code.k), [rng.integers(code.k + 1)]):
        code.update(stripes, indices, second[..., data[indices], :])
    np.testing.assert_array_equal(stripes, second)


@given(stripe_codes(), lengths, seeds)
def test_repairs_read_and_write_only_what_they_say(code, length, seed):
    rng = np.random.default_rng(seed)
    whole = expected_stripes(code, rng, length, (2,))
    lost = rng.permutation(code.n)[: rng.integers(code.n - code.k + 2)].tolist()
    wanted, others = lost[: rng.integers(len(lost) + 1)], sorted(set(range(code.n)) - set(lost))
    if isinstance(code, XorStripes):
        columns = generator_columns(code)
        solvable = rank(columns[i] for i in others + wanted) == rank(columns[i] for i in others)
    else:
        solvable = len(others) >= code.k or not wanted
    stripes = rng.integers(256, size=whole.shape, dtype=np.uint8)
    if not solvable:
        with pytest.raises(DataLossError, match="do not determine"):
            code.repair(stripes, lost, wanted)
        return
    read = code.blocks_to_read(lost, wanted)
    stripes[:, read] = whole[:, read]
    expected = stripes.copy()
    expected[:, wanted] = whole[:, wanted]
    code.repair(stripes, lost, wanted)
    assert set(read) <= set(others)
    np.testing.assert_array_equal(stripes, expected)


def test_repairs_of_a_small_code_read_the_fewest_blocks_possible():
    code = design_stripes(10, 6)
    columns = generator_columns(code)
    for lost in [*itertools.combinations(range(10), 1), *itertools.combinations(range(10), 2)]:
        others = [column for index, column in enumerate(columns) if index not in lost]
        for fewer in itertools.combinations(others, len(code.blocks_to_read(lost)) - 1):
            assert rank([*fewer, *(columns[index] for index in lost)]) > rank(fewer)


@pytest.mark.parametrize(("n", "k"), SIZES)
def test_every_loss_within_the_guarantee_has_independent_checks(n, k):
    """Two sets of at most (d − 1)/2 columns with one sum would be a lighter word than d."""
    code, distance = design_stripes(n, k), SIZES[n, k]
    checks = code.code.parity_check_matrix
    assert not (code.code.generator_matrix.float() @ checks.T.float() % 2).any()
    columns = np.array(as_integers(checks.T))

    def sums(count):
        chosen = np.array([*itertools.combinations(range(n), count)])
        return np.bitwise_xor.reduce(columns[chosen], axis=1)

    near = np.concatenate([[0], *(sums(count) for count in range(1, (distance + 1) // 2))])
    assert len(np.unique(near)) == len(near)
    assert distance % 2 or not np.isin(sums(distance // 2), near).any()
    assert code.distance == distance


@pytest.mark.parametrize(("n", "k"), SIZES)
def test_the_designed_codes_encode_by_their_generators(n, k):
    code = design_stripes(n, k)
    whole = expected_stripes(code, np.random.default_rng(n), 512, (2,))
    for stripes in (placed(whole, 0), placed(whole, 16)):
        stripes[:, k:] = 77
        code.encode(stripes)
        np.testing.assert_array_equal(stripes, whole)


def assert_repairs(code, losses):
    whole = expected_stripes(code, np.random.default_rng(0), 8)
    columns = generator_columns(code) if isinstance(code, XorStripes) else None
    for lost in map(list, losses):
        stripe = whole.copy()
        stripe[lost] ^= 0x5A
        if columns:
            full = rank(one for index, one in enumerate(columns) if index not in lost) == code.k
        else:
            full = len(lost) <= code.n - code.k
        assert code.can_repair(lost) == full
        assert full or len(lost) >= code.distance
        if full:
            code.repair(stripe, lost)
            assert (stripe == whole).all()
        else:
            with pytest.raises(DataLossError):
                code.repair(stripe, lost)


def every_loss(n, most):
    return itertools.chain(*(itertools.combinations(range(n), size) for size in range(most + 1)))


def test_all_small_losses_are_repaired_exactly_at_full_rank():
    assert_repairs(design_stripes(20, 15), every_loss(20, 3))
    assert_repairs(ReedSolomonStripes(9, 5), every_loss(9, 5))


@pytest.mark.parametrize(("n", "k"), SIZES)
def test_random_losses_are_repaired_exactly_at_full_rank(n, k):
    rng = np.random.default_rng(n)
    losses = [rng.permutation(n)[:size] for size in 3 * [*range(1, n - k + 2)]]
    assert_repairs(design_stripes(n, k), losses)
    assert_repairs(ReedSolomonStripes(n, k), losses[: n - k + 1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "k", "most"), [(20, 15, 6), (48, 40, 3), (64, 55, 3), (88, 76, 2), (128, 111, 1)]
)
def test_all_losses_are_repaired_exactly_at_full_rank(n, k, most):
    assert_repairs(design_stripes(n, k), every_loss(n, most))


@pytest.mark.parametrize(
    ("n", "k", "distance"),
    [(2, 1, 2), (9, 1, 9), (7, 5, 2), (9, 3, 2), (16, 7, 5), (16, 5, 8), (24, 6, 5), (80, 8, 4)],
)
def test_a_design_has_the_wanted_distance(n, k, distance, monkeypatch):
    monkeypatch.setattr("torchpolar.storage.shortening._MAX_TRIALS", 300)
    code = design_stripes(n, k, distance)
    words = code.code.encode(np.array([*itertools.product([0, 1], repeat=k)][1:]))
    assert (code.n, code.data_positions) == (n, tuple(range(k)))
    assert words.sum(1).min() == code.distance >= distance
    assert words.any(0).all()


def test_xors_beside_table_5_2(shared):
    table = known_answer(shared, "table_5_2_update_cost")["printed"]
    for (n, k), best in SIZES.items():
        row = table["codes"][f"shortened polar subcode ({n},{k})"]["operations"]
        for width, entry in zip(table["updated_symbols"], row, strict=True):
            # The entries that the best distance misses are met by a cheaper code.
            cheaper = {48: 2, 64: 2, 128: 4}.get(n, best) if width == 64 else best
            code = design_stripes(n, k, cheaper)
            starts = range(0, k - width + 1, max(1, width // 2))
            costs = [code.xors(range(at, at + width)) / width for at in starts]
            assert entry is None or np.mean(costs or code.xors() / k) <= entry[0], (n, width)


def test_the_shares_of_fatal_losses_match_a_count(monkeypatch):
    code = design_stripes(13, 8)
    columns = generator_columns(code)
    fatal = [
        sum(rank(left) < 8 for left in itertools.combinations(columns, 13 - lost))
        for lost in range(14)
    ]
    shares = [count / math.comb(13, lost) for lost, count in enumerate(fatal)]
    report = durability(code, 0.1)
    assert (report.guaranteed, report.exact_up_to) == (3, 13)
    assert report.fatal == pytest.approx(shares)
    chances = [0.1**lost * 0.9 ** (13 - lost) for lost in range(14)]
    assert report.loss_probability == pytest.approx(np.dot(fatal, chances))
    ideal = sum(math.comb(13, lost) * chances[lost] for lost in range(6, 14))
    assert report.reed_solomon_loss_probability == pytest.approx(ideal)
    assert durability(ReedSolomonStripes(13, 8), 0.1).loss_probability == pytest.approx(ideal)

    exact = durability(design_stripes(20, 15))
    monkeypatch.setattr("torchpolar.storage.losses._WORDS", 2**14)
    sampled = durability(design_stripes(20, 15))
    assert (exact.exact_up_to, sampled.exact_up_to) == (20, 4)
    assert sampled.fatal == pytest.approx(exact.fatal, abs=0.01)
    assert "about" in str(sampled)


def test_fatal_losses_too_rare_to_sample_give_a_bound(monkeypatch):
    exact = durability(design_stripes(48, 12))
    monkeypatch.setattr("torchpolar.storage.losses._WORDS", 2**12)
    unlisted = XorStripes(design_stripes(48, 12).code)
    vars(unlisted).update(_spectrum=None)  # as for a code too large to list
    bounded = durability(unlisted)
    assert (exact.is_upper_bound, bounded.is_upper_bound) == (False, True)
    tail = stats.binom.sf(exact.guaranteed, 48, 0.01)
    assert exact.loss_probability < bounded.loss_probability == pytest.approx(tail, rel=1e-9, abs=0)
    assert "at most" in str(bounded)


@pytest.mark.parametrize("code", [design_stripes(8, 4), ReedSolomonStripes(8, 4)], ids=repr)
def test_views_tensors_threads_and_pickles(code):
    whole = expected_stripes(code, np.random.default_rng(1), 700, (600,))
    memory = torch.zeros(8, 600, 1000, dtype=torch.uint8)
    view = memory.transpose(0, 1)[:, :, 3:703]
    view[:, :4] = torch.from_numpy(whole[:, :4])
    pickle.loads(pickle.dumps(code)).encode(view)
    assert (view.numpy() == whole).all()
    assert not memory[:, :, 703:].any()
    code.update(whole, [0, 1], whole[:, 1::-1])  # a swap, from the stripes' own memory
    view[:, :2] = view[:, [1, 0]]
    code.encode(view)
    assert (view.numpy() == whole).all()


def test_bad_arguments_are_refused():
    code, stripe = design_stripes(7, 4), np.zeros((7, 16), np.uint8)
    for call, text in [
        (lambda: code.encode(stripe[:6]), r"shape \[..., 7, bytes\], got \[6, 16\]"),
        (lambda: code.encode(stripe.view(np.int8)), "must hold uint8"),
        (lambda: code.encode(stripe[:, ::2]), "neighbouring bytes"),
        (lambda: code.encode(np.broadcast_to(stripe[0], (7, 16))), "writable"),
        (lambda: code.encode(torch.zeros(16, dtype=torch.uint8).expand(7, 16)), "separate blocks"),
        (lambda: code.encode(bytes(112)), "NumPy array or a CPU tensor"),
        (lambda: code.update(stripe, [4], stripe[:1]), "from 0 to 3, got 4"),
        (lambda: code.update(stripe, [1, 1], stripe[:2]), "more than once"),
        (lambda: code.update(stripe, [1], stripe[:1, :8]), r"shape \[1, 16\], got \[1, 8\]"),
        (lambda: code.repair(stripe, [-1]), "from 0 to 6, got -1"),
        (lambda: design_stripes(20, 15, 4), "at most 3"),
        (lambda: design_stripes(257, 200), "n must be from 2 to 256"),
        (lambda: ReedSolomonStripes(5, 5), "k must be from 1 to 4"),
        (lambda: XorStripes(tp.ReedSolomon(7, 3)), "binary linear code"),
        (lambda: XorStripes(tp.reed_muller(1, 3), range(4)), "got 4 of rank 3"),
    ]:
        with pytest.raises((TypeError, ValueError), match=text):
            call()


@pytest.mark.parametrize("features", ["", "+avx2"])
@pytest.mark.thorough
def test_the_kernels_of_other_cpus(features):
    if features and "AVX" not in torch.backends.cpu.get_cpu_capability():
        pytest.skip("this CPU has no AVX2")
    if features and not {"+avx512bw", "+gfni"} & set(_FEATURES):
        pytest.skip("these are this CPU's own kernels, which the other tests run")
    script = """
import sys; sys.path.append("tests")
from test_stripes import *
for code in design_stripes(20, 15), ReedSolomonStripes(20, 15):
    whole = expected_stripes(code, np.random.default_rng(0), 1024)
    stripe = placed(whole * (np.arange(20) < 15)[:, None], 0)
    code.encode(stripe)
    print((stripe == whole).all())
"""
    output = run_python("-c", script, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=features)
    assert output.split() == ["True", "True"]
