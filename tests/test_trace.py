"""What training needs: the trace, priors, the soft frozen mask, and gradients through a list."""

import numpy as np
import pytest
import reference
import torch
from helpers import both_rules, noisy_frames, seeds
from hypothesis import given, settings
from test_rules import CODE, RATE_MATCHED, OwnMinSum, mother_codes
from torch import nn
from torch.autograd import gradcheck

import torchpolar as tp

SMALL = tp.design_polar(16, 7)
WITH_PRIORS = {
    "plain": SMALL,
    "systematic": tp.design_polar(16, 7, systematic=True),
    "pac": tp.design_pac(16, 7),
    "mixed": tp.as_polar(tp.LinearCode(tp.bch(15, 7).generator_matrix.flip(0))),
    "shortened": tp.design_polar(13, 5, systematic=True),
    "mapped": tp.PolarCode(16, SMALL.info_set, message_map=np.eye(7)[[3, 0, 1, 2, 6, 4, 5]]),
}
pytestmark = pytest.mark.filterwarnings("ignore:this decoder needs LLRs")


@both_rules
@settings(max_examples=25)
@given(mother_codes, seeds)
def test_a_trace_is_the_textbook_decoder(rule, code, seed):
    message, llr = noisy_frames(code, 2, seed, sigma=1.2)
    decoder, llr, exact = tp.SCDecoder(code, check_node=rule), llr.double(), rule == "exact"
    true_symbols = code.encode(message).numpy() @ reference.kronecker_power(code.n) % 2
    genie, own = decoder.trace(llr, sent=message), decoder.trace(llr)
    assert genie.bits.tolist() == true_symbols.tolist()
    for frame, values in enumerate(llr.numpy()):
        word = own.bits[frame].numpy() @ reference.kronecker_power(code.n) % 2
        assert word.tolist() == reference.sc_decode(code, values, exact).tolist()
        for trace in (genie, own):
            bits = trace.bits[frame].tolist()
            expected = [reference.symbol_llr(values, bits[:at], exact) for at in range(code.n)]
            np.testing.assert_allclose(trace.llr[frame], expected, atol=1e-9)


@pytest.mark.parametrize("code", RATE_MATCHED, ids=repr)
def test_a_trace_undoes_rate_matching_under_any_rule(code):
    message, llr = noisy_frames(code, 6, sigma=0.3)
    shaped = llr.view(2, 3, -1).numpy(), message.view(2, 3, -1).numpy()
    fast, plain = (tp.SCDecoder(code, rule=rule).trace(*shaped) for rule in (None, OwnMinSum()))
    assert fast.llr.shape == (2, 3, code.mother_length)
    np.testing.assert_allclose(fast.llr, plain.llr, rtol=1e-6)
    assert ((fast.llr < 0) == fast.bits)[..., list(code.info_set)].all()


def test_a_list_traces_the_word_that_it_chose():
    llr = noisy_frames(CODE, 60, sigma=1.1)[1]
    for decoder in (tp.ListDecoder(CODE), tp.FlipDecoder(CODE)):
        words = decoder.trace(llr).bits.numpy() @ reference.kronecker_power(32) % 2
        assert words.tolist() == decoder.decode(llr).codeword.tolist()


@pytest.mark.parametrize(
    "rule", [None, tp.SumProduct(), OwnMinSum(), tp.MinSum(0.8, 0.1)], ids=repr
)
def test_gradients_of_the_trace_and_of_the_metric(rule):
    code = tp.design_polar(13, 5)
    message, llr = noisy_frames(code, 2)
    llr, decoder = (
        llr.double().requires_grad_(),
        tp.ListDecoder(code, 3, rule=rule, backend="torch"),
    )
    assert gradcheck(lambda values: decoder.trace(values, message).llr.clamp(max=99), llr)
    assert gradcheck(lambda values: decoder.candidates(values).metric, llr)


def test_a_compiled_list_has_the_gradient_of_the_textbook():
    for code in RATE_MATCHED:
        llr = noisy_frames(code, 5)[1].requires_grad_()
        fast, plain = (
            tp.ListDecoder(code, 4, rule=rule).candidates(llr) for rule in (None, OwnMinSum())
        )
        slopes = [torch.autograd.grad(found.metric.square().sum(), llr) for found in (fast, plain)]
        torch.testing.assert_close(*slopes, atol=1e-3, rtol=1e-4)


def test_gradients_reach_a_trainable_rule():
    message, llr = noisy_frames(SMALL, 4)
    decoder = tp.ListDecoder(SMALL, 2, rule=tp.MinSum(trainable=True)).double()

    def outputs(scale, offset):
        decoder.rule._parameters.update(scale=scale, offset=offset)
        found = decoder.trace(llr.double(), message).llr, decoder.candidates(llr.double()).metric
        return *found, decoder.soft(llr.double()).message

    assert gradcheck(outputs, [torch.tensor(one).double().requires_grad_() for one in (0.8, 0.1)])
    decoder = tp.SCDecoder(SMALL, rule=tp.MinSum(trainable=True))
    decoder.trace(llr, message).llr.abs().sum().backward()
    assert decoder.rule.offset.grad < 0 < decoder.rule.scale.grad


@pytest.mark.parametrize("name", WITH_PRIORS)
def test_a_full_list_with_a_prior_gives_the_true_posteriors(name):
    code = WITH_PRIORS[name]
    llr, prior = noisy_frames(code, 8, sigma=1.3)[1].double(), 2 * torch.randn(8, code.k).double()
    messages = torch.arange(2**code.k)[:, None] >> torch.arange(code.k) & 1
    scores = -(llr @ code.encode(messages).T.double() + prior @ messages.T.double())
    expected = torch.stack(
        [
            scores[:, bits == 0].logsumexp(1) - scores[:, bits == 1].logsumexp(1)
            for bits in messages.T
        ],
        1,
    )
    for rule in ("minsum", "exact"):
        decoder = tp.ListDecoder(code, 2**code.k, check_node=rule, backend="torch")
        assert torch.equal(
            decoder.decode(llr, prior=prior).message.long(), messages[scores.argmax(1)]
        )
    torch.testing.assert_close(
        decoder.soft(llr, prior=prior).message, expected, atol=1e-6, rtol=1e-6
    )
    assert gradcheck(
        lambda values: decoder.soft(llr[0], prior=values).message, prior[0].requires_grad_()
    )


@pytest.mark.parametrize("cls", [tp.SCDecoder, tp.ListDecoder, tp.FlipDecoder, tp.BPDecoder])
def test_a_sure_prior_is_followed_and_an_empty_one_changes_nothing(cls):
    (message, llr), decoder = noisy_frames(CODE, 50, sigma=1.5), cls(CODE)
    sure = (1 - 2 * message) * torch.inf
    assert torch.equal(decoder.decode(llr, prior=sure).message, message)
    assert torch.equal(decoder.soft(llr, prior=sure).message < 0, message == 1)
    assert torch.equal(decoder.decode(llr, prior=torch.zeros(10)).message, decoder(llr))
    assert not torch.equal(decoder(llr), message)


@pytest.mark.parametrize("cls", [tp.BCJRDecoder, tp.SequentialDecoder, tp.SCANDecoder])
def test_any_decoder_takes_the_prior_of_a_systematic_code(cls):
    code = WITH_PRIORS["systematic"]
    message, llr = noisy_frames(code, 30, sigma=2.0)
    assert torch.equal(cls(code).decode(llr, prior=99 - 198.0 * message).message, message)


@pytest.mark.parametrize("cls", [tp.SCDecoder, tp.ListDecoder, tp.BPDecoder])
def test_a_hard_mask_is_the_code_that_it_freezes(cls):
    mask, llr = torch.ones(16), noisy_frames(SMALL, 40)[1]
    mask[list(SMALL.info_set)] = 0
    whole = cls(tp.PolarCode(16, range(16)), check_node="exact")
    found = whole.soft(llr, frozen=mask).message
    assert (found[:, mask == 1] > 0).all()
    expected = cls(SMALL, check_node="exact").soft(llr).message
    assert torch.equal(found[:, mask == 0] < 0, expected < 0)
    soft_mask = torch.rand(16).double().mul(0.9).requires_grad_()
    assert gradcheck(lambda mask: whole.soft(llr[0].double(), frozen=mask).message, soft_mask)


def test_a_soft_mask_is_a_prior_on_u():
    decoder = tp.SCDecoder(tp.PolarCode(2, [0, 1]), check_node="exact")
    first = decoder.soft(torch.zeros(2), frozen=torch.tensor([0.5, 0.0])).message[0]
    assert first.sigmoid().item() == pytest.approx(0.75, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda llr: tp.SCDecoder(CODE).decode(llr, prior=torch.zeros(9)), "prior must have shape"),
        (lambda llr: tp.SCDecoder(CODE).decode(llr, prior=torch.zeros(2, 10)), r"shape \[3, 10\]"),
        (lambda llr: tp.SCDecoder(CODE).decode(llr, prior=torch.zeros(10).long()), "real floats"),
        (
            lambda llr: tp.SCDecoder(CODE).decode(llr, prior=llr[0, :10] * torch.nan),
            "prior holds NaN",
        ),
        (lambda llr: tp.SCDecoder(CODE).soft(llr, frozen=llr[0] * 2), "from 0 to 1"),
        (lambda llr: tp.SCANDecoder(CODE).soft(llr, prior=llr[0, :10]), "takes no prior"),
        (lambda llr: tp.SCDecoder(CODE, backend="numba").soft(llr, frozen=llr), "not take frozen"),
        (lambda llr: tp.BPDecoder(CODE, graphs=2).soft(llr, frozen=llr), "own graph"),
        (lambda llr: tp.SCDecoder(CODE).trace(llr, torch.zeros(10)), "sent must have shape"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call(torch.ones(3, 32))


def test_a_demapper_learns_through_the_soft_output_of_a_list():
    """With the true demapper the FER is about 0.01."""
    uci, qam = tp.nr.UCI(32, 96), tp.QAM(16)
    channel = tp.AWGN(ebn0_db=5.5, rate=uci.rate, modulation=qam)
    network = nn.Sequential(nn.Linear(2, 32), nn.ReLU(), nn.Linear(32, 4), nn.Flatten())
    optimiser = torch.optim.Adam(network.parameters(), 0.03)

    def frames(count):
        bits = torch.randint(2, (count, uci.k))
        return bits, network(torch.view_as_real(channel.transmit(qam(uci.encode(bits)))))

    for _ in range(80):
        bits, llr = frames(64)
        optimiser.zero_grad()
        tp.bit_loss(uci.soft(llr).message, bits).backward()
        optimiser.step()
    bits, llr = frames(2000)
    assert (uci(llr) != bits).any(1).sum() < 120


def test_a_converted_code_takes_its_prior_where_the_message_is_sent():
    code = tp.as_polar(tp.extended_bch(32, 16))
    message, llr = noisy_frames(code, 50, sigma=1.2)
    assert torch.equal(tp.ListDecoder(code).decode(llr, prior=1e3 - 2e3 * message).message, message)


def test_a_lists_soft_output_keeps_to_a_sure_mask():
    code, mask = tp.design_polar(32, 16), torch.eye(32)[31]
    llr = noisy_frames(code, 100, sigma=1.2)[1]
    assert (tp.ListDecoder(code).soft(llr, frozen=mask).message[:, -1] > 0).all()
