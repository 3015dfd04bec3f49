"""Rules of the user's and of the package's, at the nodes of SC, list and flip decoders."""

import numpy as np
import pytest
import reference
import torch
from helpers import codes, dynamic_codes, noisy_frames, seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from test_conventions import MATCHED
from torch import nn

import torchpolar as tp

CODE = tp.design_polar(32, 10, crc="CRC6")
RATE_MATCHED = [
    MATCHED,
    tp.design_polar(27, 8, crc="CRC6"),
    tp.design_polar(40, 6, crc="CRC6", method="nr", pattern="punctured"),
    tp.nr.DCI(12, 108).code,
    tp.nr.UCI(14, 140).code,
    tp.design_pac(32, 16),
    tp.design_polar(32, 12, crc="CRC6", bit_reversed=True),
]
mother_codes = codes(max_stages=5) | dynamic_codes(max_stages=5)
any_codes = mother_codes | st.sampled_from(RATE_MATCHED)
pytestmark = pytest.mark.filterwarnings("ignore:this decoder needs LLRs")


class OwnMinSum(tp.Rule):
    def check(self, a, b, node):
        return a.sign() * b.sign() * torch.minimum(a.abs(), b.abs())

    def variable(self, a, b, bits, node):
        return torch.where(bits == 1, b - a, b + a)

    def penalty(self, llr, bits, node):
        return llr.abs() * ((llr < 0) != bits)

    def prune(self, metrics, list_size, node):
        return metrics.topk(list_size, largest=False).indices


class Probabilities(tp.Rule):
    """The exact rule, on states (P(0), P(1))."""

    def embed(self, y):
        return torch.stack([y, -y], dim=-1).sigmoid()

    def check(self, a, b, node):
        return torch.stack([(a * b).sum(-1), (a * b.flip(-1)).sum(-1)], dim=-1)

    def variable(self, a, b, bits, node):
        product = torch.where(bits[..., None] == 1, a.flip(-1), a) * b
        return product / product.sum(-1, keepdim=True)

    def llr(self, state, node):
        return state[..., 0].log() - state[..., 1].log()

    def penalty(self, llr, bits, node):
        return nn.functional.softplus((2 * bits - 1) * llr)


def builders(code):
    yield tp.SCDecoder, {}
    yield tp.ListDecoder, {"list_size": 3}
    if code.crc:
        yield tp.ListDecoder, {"list_size": 4, "adaptive": True}
        yield tp.FlipDecoder, {"attempts": 3}


def assert_same(first, second):
    for name in ("message", "codeword", "success"):
        assert torch.equal(getattr(first, name), getattr(second, name)), name


@settings(max_examples=25)
@given(any_codes, seeds)
@pytest.mark.parametrize(
    ("rule", "check_node"), [(tp.Rule, "minsum"), (OwnMinSum, "minsum"), (Probabilities, "exact")]
)
def test_a_users_rule_decides_as_the_built_in_one(rule, check_node, code, seed):
    llr = noisy_frames(code, 12, seed, sigma=1.1)[1].double()
    for cls, options in builders(code):
        own = cls(code, rule=rule(), **options)
        assert own.backend_for(llr) == "torch"
        expected = cls(code, check_node=check_node, backend="torch", **options)
        assert_same(own.decode(llr), expected.decode(llr))


def test_soft_output_under_a_users_exact_rule_is_the_built_in_one():
    llr = noisy_frames(CODE, 30, sigma=1.2)[1].double()
    for cls, options in builders(CODE):
        own, exact = (
            cls(CODE, **options, **one, backend="torch").soft(llr)
            for one in ({"rule": Probabilities()}, {"check_node": "exact"})
        )
        torch.testing.assert_close(vars(own), vars(exact), atol=1e-5, rtol=1e-5)


def test_a_rule_sees_every_node_in_order():
    seen = []

    class Spy(tp.Rule):
        def check(self, a, b, node):
            seen.append(("f", node.depth, node.start, node.size))
            return super().check(a, b, node)

        def llr(self, state, node):
            seen.append(("u", node.depth, node.start, node.size))
            return state

    tp.SCDecoder(tp.PolarCode(4, [3]), rule=Spy())(torch.ones(4))
    leaves = [("u", 2, start, 1) for start in range(4)]
    assert seen == [("f", 0, 0, 4), ("f", 1, 0, 2), *leaves[:2], ("f", 1, 2, 2), *leaves[2:]]


def test_the_plain_rules_keep_the_fast_paths():
    llr = noisy_frames(CODE, 20)[1]
    for rule, check_node in ((tp.MinSum(), "minsum"), (tp.SumProduct(), "exact")):
        decoder = tp.ListDecoder(CODE, rule=rule)
        assert (decoder.backend_for(llr), decoder.check_node) == ("numba", check_node)
        expected = tp.ListDecoder(CODE, check_node=check_node).decode(llr)
        torch.testing.assert_close(vars(decoder.decode(llr)), vars(expected))


@settings(max_examples=30)
@given(mother_codes, seeds, st.integers(2, 8), st.integers(0, 3), st.sampled_from([1, 2, 5, 8]))
@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_fixed_point_is_the_integer_decoder(backend, code, seed, bits, extra, list_size):
    widths, step = (bits, min(8, bits + extra)), (0.25, 0.5, 1.0, 2.0)[seed % 4]
    llr = (noisy_frames(code, 3, seed)[1] * 8).round() / 8  # so that rounding meets ties
    options = {"rule": tp.FixedPoint(*widths, step), "backend": backend}
    found = tp.ListDecoder(code, list_size, **options).candidates(llr)
    decided = tp.SCDecoder(code, **options).decode(llr).codeword
    for frame, values in enumerate(llr.tolist()):
        words, metrics = reference.fixed_point_list(code, values, list_size, *widths, step)
        assert found.codeword[frame].tolist() == words.tolist()
        assert (found.metric[frame] / step).tolist() == metrics
        (word,), _ = reference.fixed_point_list(code, values, 1, *widths, step)
        assert decided[frame].tolist() == word.tolist()


@pytest.mark.parametrize(
    "rule",
    [
        tp.FixedPoint(3, 4, 0.7),
        tp.MinSum(0.75, 0.5),
        tp.MinSum([1, 0.5, 0.9, 0.7, 0.6, 0.8], [0, 0.1, 0.2, 0.3, 0, 1], trainable=True),
    ],
    ids=["fixed", "minsum", "trained"],
)
def test_compiled_rules_decide_as_on_torch(rule):
    for code in (MATCHED, tp.design_polar(64, 30, crc="CRC6")):
        llr = noisy_frames(code, 70, sigma=1.0)[1]
        for cls, options in builders(code):
            fast, plain = (
                cls(code, rule=rule, backend=one, **options) for one in ("auto", "torch")
            )
            assert fast.backend_for(llr) == "numba"
            assert_same(fast.decode(llr), plain.decode(llr))
            with torch.no_grad():
                torch.testing.assert_close(
                    vars(fast.soft(llr)), vars(plain.soft(llr)), atol=1e-3, rtol=1e-3
                )


@pytest.mark.slow
def test_a_long_fixed_point_list_decides_as_on_torch():
    llr = noisy_frames(CODE, 20)[1]
    for size in (32, 100):
        fast, plain = (
            tp.ListDecoder(CODE, size, rule=tp.FixedPoint(3, 4, 1.0), backend=one).candidates(llr)
            for one in ("numba", "torch")
        )
        torch.testing.assert_close(vars(fast), vars(plain), atol=0, rtol=0)


def test_minsum_scales_and_shrinks_each_depth():
    llr = torch.tensor([4.0, -6.0, 8.0, 10.0])
    decoder = tp.SCDecoder(tp.PolarCode(4, [3]), rule=tp.MinSum([0.5, 0.25], [1.0, 0.5]))
    assert decoder.trace(llr).llr.tolist() == [-0.25, -1.0, 0.875, 16.0]


def test_compiled_code_reads_trained_weights_at_each_call():
    rule, llr = tp.MinSum(trainable=True), noisy_frames(CODE, 200, sigma=1.2)[1]
    decoder = tp.SCDecoder(CODE, rule=rule)
    before = decoder(llr)
    rule.offset.data.fill_(1.0)
    assert torch.equal(decoder(llr), tp.SCDecoder(CODE, rule=tp.MinSum(1, 1), backend="torch")(llr))
    assert not torch.equal(decoder(llr), before)
    assert [*decoder.state_dict()] == ["rule.scale", "rule.offset"]


def test_fixed_point_passes_gradients_straight_through():
    llr = torch.tensor([0.6, 9.0, -1.1, 0.2], requires_grad=True)
    trace = tp.SCDecoder(tp.PolarCode(4, [3]), rule=tp.FixedPoint(4, 6, 0.5)).trace(llr)
    trace.llr[3].backward()
    assert (trace.llr[3].item(), llr.grad.tolist()) == (3.0, [1, 0, 1, 1])


def test_a_rule_may_keep_fewer_paths():
    class Greedy(tp.Rule):
        def prune(self, metrics, list_size, node):
            return metrics.argmin(1, keepdim=True)

    llr = noisy_frames(CODE, 40)[1]
    assert torch.equal(tp.ListDecoder(CODE, 1, rule=Greedy())(llr), tp.SCDecoder(CODE)(llr))


def broken(**methods):
    return type("Broken", (tp.Rule,), methods)()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rule": tp.Rule(), "backend": "numba"}, "does not take the rule Rule"),
        ({"rule": tp.Rule(), "check_node": "exact"}, "not both"),
        ({"rule": tp.MinSum(0.5), "precision": "int8"}, "no other rule"),
        ({"rule": tp.MinSum([1, 1])}, "scale must list 5 depths"),
        ({"rule": tp.Rule}, "must be an instance"),
        ({"rule": "median"}, "the rule must be one of"),
        ({"rule": broken(check=lambda self, a, b, node: a[:, :1])}, "check must give shape"),
        ({"rule": broken(embed=lambda self, y: torch.stack([y, y], -1))}, "llr must give shape"),
        ({"rule": broken(prune=lambda self, m, size, node: m[:, :size])}, "tensor of indices"),
        ({"rule": broken(prune=lambda self, m, size, node: m.argsort())}, r"shape \[1, 1 to 8\]"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        tp.ListDecoder(CODE, **options)(torch.ones(32))


def test_rules_check_and_fix_their_options():
    with pytest.raises(ValueError, match="internal_bits must be"):
        tp.FixedPoint(6, 4, 0.5)
    with pytest.raises(ValueError, match="scale must be positive"):
        tp.MinSum(0)
    with pytest.raises(AttributeError, match="step of a FixedPoint is fixed"):
        tp.FixedPoint(4, 6, 0.5).step = 1.0
    with pytest.raises(ValueError, match="rule needs Arıkan's kernel"):
        tp.SCDecoder(tp.design_polar(16, 8, method="bec", kernel="bch16"), rule=tp.Rule())
    assert np.isclose(tp.FixedPoint(4, 6, 0.5).settings()["step"], 0.5)
