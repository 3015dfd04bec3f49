"""Under torch.compile a decoder's call is one custom op, which runs the compiled kernels."""

import copy
import pickle

import pytest
import torch
from conftest import NO_CUDA
from helpers import noisy_frames
from torch.utils import _pytree

import torchpolar as tp

CODE = tp.design_polar(64, 26, crc="CRC6")
LLR = noisy_frames(CODE, 200, sigma=0.9)[1]
devices = pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=NO_CUDA)])


@pytest.fixture(autouse=True)
def fresh_compiler():
    torch.compiler.reset()


def compiled(function, **options):
    return torch.compile(function, backend="aot_eager", fullgraph=True, **options)


def assert_same(first, second):
    torch.testing.assert_close(_pytree.tree_leaves(first), _pytree.tree_leaves(second))


@devices
@pytest.mark.parametrize("method", ["forward", "decode", "candidates"])
def test_a_list_compiles_once_for_any_batch(method, device):
    graphs, call = [], getattr(tp.ListDecoder(CODE, 8).to(device), method)

    def compiler(graph, inputs):
        graphs.append(graph.code)
        return graph

    fast = torch.compile(call, backend=compiler, fullgraph=True)
    for frames in (200, 7, 30, 55):
        llr = LLR[:frames].to(device)
        assert_same(fast(llr), call(llr))
    assert [code.count("torchpolar.decode") for code in graphs] == [1, 1]  # fixed, then any size


@devices
def test_a_chain_takes_an_rnti_for_each_frame(device):
    dci, rnti = tp.nr.DCI(12, 108).to(device), torch.arange(9, device=device)
    payload = torch.randint(2, (9, 12), device=device)
    llr = tp.AWGN(sigma=0.5)(dci.encode(payload, rnti=rnti))
    assert torch.equal(compiled(dci)(llr, rnti=rnti).long(), payload)


def test_an_option_assigned_after_compiling_takes_effect():
    decoder = tp.BPDecoder(CODE, 1)
    fast = compiled(decoder)
    before, decoder.iterations = fast(LLR), 10
    assert torch.equal(fast(LLR), tp.BPDecoder(CODE, 10)(LLR))
    assert not torch.equal(fast(LLR), before)


def test_an_update_of_the_weights_inside_the_graph_is_seen():
    decoder, changed = tp.NeuralBPDecoder(CODE, 3), tp.NeuralBPDecoder(CODE, 3, scale=0.5)

    @torch.no_grad()
    def step(llr):
        before = decoder(llr)
        for weights in decoder.parameters():
            weights.mul_(0.5)
        return before, decoder(llr)

    expected = decoder(LLR), changed(LLR)
    assert not torch.equal(*expected)
    assert_same(compiled(step)(LLR), expected)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_each_decoder_runs_as_itself(clone):
    fast = compiled(lambda decoder, llr: decoder(llr))
    for size in (1, 2, 8):  # a dead decoder's address may be used again
        assert torch.equal(
            fast(clone(tp.ListDecoder(CODE, size)), LLR), tp.ListDecoder(CODE, size)(LLR)
        )


def test_an_exported_program_holds_no_op_of_ours():
    decoder = tp.SCDecoder(CODE)
    program = torch.export.export(decoder, (LLR,))
    assert "torchpolar" not in {
        getattr(node.target, "namespace", "") for node in program.graph.nodes
    }
    assert torch.equal(program.module()(LLR), decoder(LLR))
