"""A decoder's call as one operation in a graph of `torch.compile`, so that it keeps its kernels.

The operation calls the living decoder, which it knows by its `id`. An exported program outlives
the decoder, so an export traces the torch back end instead.
"""

import weakref
from typing import Any

import torch
from torch import Tensor, nn

from torchpolar.decoders.backends.rows import Rows

living: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


def is_wanted() -> bool:
    """Whether `torch.compile` is tracing the caller, outside any export or `torch.func`."""
    return (
        torch.compiler.is_compiling()
        and not torch.compiler.is_exporting()
        and not torch._C._are_functorch_transforms_active()
    )


def decode(decoder: nn.Module, llr: Tensor, sizes: list[int]) -> Rows:
    """The weights are arguments, so that the graph orders the call after any update of them."""
    weights = [weight.detach() for weight in decoder.parameters()]
    return Rows(*torch.ops.torchpolar.decode(llr.detach(), weights, id(decoder), sizes))


class _Call(nn.Module):
    def __init__(self, decoder: Any) -> None:
        super().__init__()
        self.decoder = decoder

    def forward(self, llr: Tensor, sizes: list[int]) -> Rows:
        return self.decoder._for_op(llr, sizes)


def _run(decoder: Any, weights: list[Tensor], llr: Tensor, sizes: list[int]) -> Rows:
    pairs = zip(decoder.named_parameters("decoder"), weights, strict=True)
    others = {name: given for (name, own), given in pairs if not given.is_set_to(own)}
    if others:
        return torch.func.functional_call(_Call(decoder), others, (llr, sizes))
    return decoder._for_op(llr, sizes)


def _decode(llr: Tensor, weights: list[Tensor], decoder: int, sizes: list[int]) -> list[Tensor]:
    """In a graph, NaN fails its frame, where an eager call on the CPU raises."""
    try:
        rows = _run(living[decoder], weights, llr, sizes)
    except ValueError:
        if not (invalid := llr.isnan()).any():
            raise
        rows = _run(living[decoder], weights, llr.masked_fill(invalid, 0), sizes)
        rows.success[invalid.any(-1)] = False
    return [field.contiguous() for field in rows]


def _shapes(llr: Tensor, weights: list[Tensor], decoder: int, sizes: list[int]) -> list[Tensor]:
    return list(Rows.empty(llr, *sizes))


# A replayed CUDA graph would not see an option that was assigned after its capture.
torch.library.define(
    "torchpolar::decode",
    "(Tensor llr, Tensor[] weights, int decoder, SymInt[] sizes) -> Tensor[]",
    tags=[torch.Tag.cudagraph_unsafe],
)
torch.library.impl("torchpolar::decode", "default", _decode)
torch.library.register_fake("torchpolar::decode", _shapes)
