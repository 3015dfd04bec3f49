"""What CUDA refuses when it must be deterministic, and what MPS lacks; mostly without either."""

import copy

import pytest
import torch
from conftest import NO_CUDA
from matrix import random_frames
from test_conventions import CODES, WITHOUT_SOFT, backends_of, build, with_tensors
from test_options import MODULES
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import torchpolar as tp
from torchpolar.decoders.best_first.bias import PathMetric
from torchpolar.decoders.common.llr import running_sum
from torchpolar.reliability.mixtures import from_table

# From the documentation of `torch.use_deterministic_algorithms`, as parts of operations' names.
REFUSED = ("pool", "upsample", "reflection_pad", "nll_loss", "ctc_loss", "embedding_bag", "histc")
REFUSED += ("bincount", "median", "kthvalue", "grid_sampler", "aten.put", "index_reduce")


class Offences(TorchDispatchMode):
    """Records those operations, and any float64 off the CPU."""

    def __init__(self):
        super().__init__()
        self.found = set()

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        name, kwargs = str(operation), kwargs or {}
        result = operation(*args, **kwargs)
        made = [one for one in tree_leaves(result) if isinstance(one, torch.Tensor)]
        words = [one for one in (*args, *kwargs.values()) if isinstance(one, str)]
        if (
            any(part in name for part in REFUSED)
            or (name.startswith("aten.cumsum") and result.is_floating_point())
            or ("scatter" in name and {"prod", "multiply"} & set(words))
            or any(one.is_meta and one.dtype in (torch.float64, torch.complex128) for one in made)
        ):
            self.found.add(name)
        return result


@pytest.fixture
def offences():
    torch.use_deterministic_algorithms(True)
    yield Offences()
    torch.use_deterministic_algorithms(False)


def test_the_watch_sees_each_kind(offences):
    values = torch.ones(3, device="meta")
    with offences:
        values.cumsum(0).double().scatter_reduce(0, values.long(), values.double(), "prod")
    assert {name.split(".")[1] for name in offences.found} == {
        "cumsum",
        "_to_copy",
        "scatter_reduce",
    }


@pytest.mark.parametrize("name", MODULES)
def test_no_module_holds_float64(name, offences):
    module = copy.deepcopy(MODULES[name]())  # whose parts other tests share
    with offences:
        module.to("meta")
    assert not offences.found


@with_tensors
@pytest.mark.parametrize("device", ["meta", pytest.param("cuda", marks=NO_CUDA)])
def test_decoding_and_its_gradient(name, device, offences):
    decoder = build(name, backends_of(name)[-1]).to(device)
    message = torch.rand(3, decoder.code.k, device=device, requires_grad=True)
    with offences:
        llr = 1 - 2 * decoder.code.encode(message)
        decoder.decode(llr)
        if name not in WITHOUT_SOFT:
            soft = decoder.soft(llr)
            loss = tp.bit_loss(soft.message, message.detach()) + soft.codeword.sum()
            (loss + soft.confidence.sum() + llr.sum()).backward()
    assert not offences.found


@pytest.mark.parametrize("name", ["flip", "adaptive", "sc", "list-matched"])
def test_work_that_depends_on_the_data_is_the_same(name, offences):
    decoder = build(name, backends_of(name)[-1])
    signs = random_frames(decoder.code, 30)[1]
    llr = 2 * (signs + torch.randn(signs.shape))
    with offences:
        found = vars(decoder.decode(llr)), vars(decoder.soft(llr))
    assert not offences.found
    torch.use_deterministic_algorithms(False)
    expected = vars(decoder.decode(llr)), vars(decoder.soft(llr))
    torch.testing.assert_close(found, expected, rtol=1e-4, atol=1e-4)


def test_chains_channels_and_the_path_metric(offences):
    chains = tp.nr.DCI(12, 108, rnti=7), tp.nr.UCI(14, 60)
    channels = tp.AWGN(sigma=0.5), tp.Rayleigh(sigma=0.5, modulation=tp.QAM(16))
    metric = PathMetric(torch.ones(60)).to("meta")
    with offences:
        for chain, channel in zip(chains, channels, strict=True):
            word = chain.to("meta").encode(torch.empty(3, chain.k, device="meta"))
            chain.decode(llr := channel.to("meta")(word))
        metric(llr).sum().backward()
    assert not offences.found


@pytest.mark.parametrize(
    "read",
    [
        tp.analysis.bec_capacity,
        from_table,
        lambda values: (
            tp.KoetterVardyDecoder(CODES["chase"], assignment="learned")
            .to("meta")
            .decode(torch.full((21,), 8.0))
        ),
    ],
)
def test_values_reach_the_cpu_before_they_are_widened(read, offences):
    with offences, pytest.raises(NotImplementedError, match="copy out of meta"):
        read(torch.empty(2, 2, device="meta"))
    assert not offences.found


@pytest.mark.parametrize("length", [0, 1, 2, 7, 64])
def test_running_sums(length, offences):
    values = torch.randint(-9, 9, (3, length))
    assert torch.equal(running_sum(values.float()), values.cumsum(1).float())
