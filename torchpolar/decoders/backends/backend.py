"""What every back end offers."""

from typing import TypeVar

from torch import Tensor

from torchpolar.decoders.backends.decodable import Decodable
from torchpolar.decoders.results import Candidates, Decoded
from torchpolar.runtime.torch_private import tree_map

Results = TypeVar("Results")


class Backend:
    """Its methods take checked LLRs `[..., n]`, and give results of that leading shape."""

    name: str

    def refusal(self, decoder: Decodable, llr: Tensor) -> str | None:
        """Why it cannot run this call, in words that follow its name."""
        lacking = decoder._lacks(self.name)
        return None if lacking is None else f'does not take {lacking}; use backend="auto"'

    def message(self, decoder: Decodable, llr: Tensor) -> Tensor:
        return self.decode(decoder, llr).message

    def decode(self, decoder: Decodable, llr: Tensor) -> Decoded:
        raise NotImplementedError

    def candidates(self, decoder: Decodable, llr: Tensor) -> Candidates:
        raise NotImplementedError


def restore_shape(results: Results, llr: Tensor) -> Results:
    """Give tensors with one frame a row the leading shape of `llr`."""
    if llr.ndim == 2:
        return results
    return tree_map(lambda rows: rows.reshape((*llr.shape[:-1], *rows.shape[1:])), results)
