"""A decoder's call as one operation in a graph of `torch.compile`, so that it stays compiled.

The operation makes an eager call of the living decoder, which it knows by its `id`.
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from torchpolar.decoders.backends.backend import Backend
from torchpolar.decoders.backends.decodable import Decodable, living
from torchpolar.decoders.backends.rows import Rows
from torchpolar.decoders.common.adapter import AsSymbols
from torchpolar.decoders.results import Candidates, Decoded


class CustomOp(Backend):
    """It registers the operation, whose eager call runs on the back end that `choose` gives."""

    name = "numba"

    def __init__(self, choose: Callable[[Decodable, Tensor], Backend]) -> None:
        self._choose, name = choose, "torchpolar::decode"
        # A replayed CUDA graph would not see an option that was assigned after its capture.
        schema = "(Tensor llr, Tensor[] weights, int decoder, SymInt[] sizes) -> Tensor[]"
        torch.library.define(name, schema, tags=[torch.Tag.cudagraph_unsafe])
        torch.library.impl(name, "default", self._operate)
        torch.library.register_fake(name, _shapes)

    def message(self, decoder: Decodable, llr: Tensor) -> Tensor:
        return _call(decoder, llr, 0).message

    def decode(self, decoder: Decodable, llr: Tensor) -> Decoded:
        return _call(decoder, llr, decoder._sizes[0]).as_decoded(decoder._counters)

    def candidates(self, decoder: Decodable, llr: Tensor) -> Candidates:
        return _call(decoder, llr, decoder._sizes[0], decoder._paths).as_candidates()

    def _operate(
        self, llr: Tensor, weights: list[Tensor], number: int, sizes: list[int]
    ) -> list[Tensor]:
        """In a graph, NaN fails its frame, where an eager call on the CPU raises."""
        decoder = living[number]
        pairs = zip(decoder.named_parameters("decoder"), weights, strict=True)
        others = {name: given for (name, own), given in pairs if not given.is_set_to(own)}

        def run(frames: Tensor) -> Rows:
            if not others:
                return self._eager(decoder, frames, sizes)
            holder = _Holder(decoder, self._eager)
            return torch.func.functional_call(holder, others, (frames, sizes))

        try:
            rows = run(llr)
        except ValueError:
            if not (invalid := llr.isnan()).any():
                raise
            rows = run(llr.masked_fill(invalid, 0))
            rows.success[invalid.any(-1)] = False
        return [field.contiguous() for field in rows]

    def _eager(self, decoder: Decodable, llr: Tensor, sizes: list[int]) -> Rows:
        llr = decoder._checked(llr, deciding=True)
        backend, rows = self._choose(decoder, llr), _room(decoder, llr, sizes)
        if sizes[3:]:
            found = backend.candidates(decoder, llr)
            return Rows(
                found.message, found.codeword, found.success, found.metric.float(), rows.work
            )
        if not sizes[1]:
            return rows._replace(message=backend.message(decoder, llr))
        decoded = backend.decode(decoder, llr)
        work = torch.stack([decoded.work[name] for name in decoder._counters], -1)
        return Rows(decoded.message, decoded.codeword, decoded.success, rows.metric, work)


class _Holder(nn.Module):
    def __init__(self, decoder: Decodable, run: Callable[..., Rows]) -> None:
        super().__init__()
        self.decoder, self.run = decoder, run

    def forward(self, llr: Tensor, sizes: list[int]) -> Rows:
        return self.run(self.decoder, llr, sizes)


def _call(decoder: Decodable, llr: Tensor, code_bits: int, *listed: int) -> Rows:
    """The weights are arguments, so that the graph orders the call after any update of them."""
    weights = [weight.detach() for weight in decoder.parameters()]
    size = decoder._adapter.size if isinstance(decoder._adapter, AsSymbols) else 1
    sizes = [decoder._sizes[1] // size, code_bits // size, len(decoder._counters), *listed]
    return Rows(*torch.ops.torchpolar.decode(llr.detach(), weights, id(decoder), sizes))


def _room(decoder: Decodable, llr: Tensor, sizes: list[int]) -> Rows:
    rows = Rows.empty(llr, *sizes)
    if isinstance(decoder._adapter, AsSymbols):
        return rows._replace(message=rows.message.int(), codeword=rows.codeword.int())
    return rows


def _shapes(llr: Tensor, weights: list[Tensor], number: int, sizes: list[int]) -> list[Tensor]:
    return list(_room(living[number], llr, sizes))
