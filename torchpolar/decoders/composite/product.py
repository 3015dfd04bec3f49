"""Iterative soft decoding of product codes."""

from dataclasses import KW_ONLY
from typing import Annotated, Any

from torch import Tensor, nn

from torchpolar.codes.linear import as_linear
from torchpolar.codes.product import ProductCode
from torchpolar.decoders.common.options import FirstWeight, Iterations
from torchpolar.decoders.common.reader import LinearReader
from torchpolar.decoders.common.weights import checked_weights, new_weights
from torchpolar.decoders.composite.base import CompositeDecoder, Part, code_of
from torchpolar.decoders.layers import with_soft_output
from torchpolar.decoders.linear.base import BitwiseDecoder


class ProductDecoder(CompositeDecoder, BitwiseDecoder):
    """Decodes all rows, then all columns, each with the extrinsic LLRs of the other.

    Each extrinsic message is multiplied by one of the trainable `.weights`. `success` means that
    the decided bits are a codeword. It needs LLRs on their true scale if a part does, as BCJR does.

    Args:
        code: A `ProductCode`.
        iterations: Rounds of rows and columns.
        rows, columns: Any decoder with `soft`: its `type` in configs, a mapping of that and its
            options, or a function from the component code to it.
        scale: The weights' first value.
        backend: That of the decoders given by name.
        llr_max, chunk_size: As for `SCDecoder`.

    >>> import torch, torchpolar as tp
    >>> decoder = ProductDecoder(ProductCode(tp.repetition(2), tp.repetition(2)))
    >>> decoder(torch.tensor([1.0, 1.0, 1.0, -5.0]))
    tensor([1], dtype=torch.int8)
    """

    code: Annotated[ProductCode, code_of(ProductCode)]
    iterations: Iterations = 4
    _: KW_ONLY
    rows: Part = "bcjr"
    columns: Part = "bcjr"
    scale: FirstWeight = 1.0

    _counters = ("iterations",)

    def _derive(self) -> None:
        self._work_on(code := self.code)
        self._frame_work, self._frame_values = self.iterations, 4 * code.n
        self.weights: nn.Parameter = new_weights((2 * self.iterations - 1,), self.scale)
        self._add_part("rows", code.rows)
        self._add_part("columns", code.columns)
        self._reader = LinearReader(as_linear(code.rows))

    def _check_part(self, name: str, part: Any) -> None:
        with_soft_output(name, part)

    def _posteriors(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
        weights = checked_weights(self.weights, (2 * self.iterations - 1,)).to(llr)
        given = channel = llr.unflatten(1, (self._code.columns.n, self._code.rows.n))
        for turn, weight in enumerate(weights):
            extrinsic = (self.columns if turn % 2 else self.rows).soft(given).codeword - given
            given, channel = self._saturate(channel + weight * extrinsic).mT, channel.mT
        last = self.columns.soft(given)
        message = self._reader.llrs(last.message.mT, exact=False)
        return message.flatten(1), last.codeword.mT.flatten(1)
