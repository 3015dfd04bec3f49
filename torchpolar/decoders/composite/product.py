"""Iterative soft decoding of product codes."""

from typing import Any, ClassVar

from torch import Tensor, nn

from torchpolar.codes.linear import as_linear
from torchpolar.codes.product import ProductCode
from torchpolar.decoders.base import LLR_MAX
from torchpolar.decoders.common.reader import LinearReader
from torchpolar.decoders.common.weights import checked_weights, new_weights
from torchpolar.decoders.composite.base import CombinedDecoder, Part, require
from torchpolar.decoders.layers import with_soft_output
from torchpolar.decoders.linear.base import BitwiseDecoder
from torchpolar.decoders.polar.iterative.base import CHECK_ITERATIONS, CHECK_SCALE


class ProductDecoder(CombinedDecoder, BitwiseDecoder):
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

    _assignable: ClassVar = {"rows": with_soft_output, "columns": with_soft_output}
    _counters = ("iterations",)
    rows: Any
    columns: Any

    def __init__(
        self,
        code: ProductCode,
        iterations: int = 4,
        *,
        rows: Part = "bcjr",
        columns: Part = "bcjr",
        scale: float = 1.0,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        require(code, ProductCode)
        super().__init__(code, code, backend, llr_max, chunk_size)
        self._frame_work = CHECK_ITERATIONS("iterations", iterations)
        self._scale = CHECK_SCALE("scale", scale)
        self.weights: nn.Parameter = new_weights((2 * self._frame_work - 1,), self._scale)
        self._add_part("rows", rows, code.rows)
        self._add_part("columns", columns, code.columns)
        self._reader, self._frame_values = LinearReader(as_linear(code.rows)), 4 * code.n

    def settings(self) -> dict[str, Any]:
        parts = self._described(rows=self.rows, columns=self.columns)
        return {"iterations": self._frame_work, **parts, "scale": self._scale, **super().settings()}

    def _beliefs(self, llr: Tensor, compiled: bool) -> tuple[Tensor, Tensor]:
        weights = checked_weights(self.weights, (2 * self._frame_work - 1,)).to(llr)
        given = channel = llr.unflatten(1, (self._code.columns.n, self._code.rows.n))
        for turn, weight in enumerate(weights):
            extrinsic = (self.columns if turn % 2 else self.rows).soft(given).codeword - given
            given, channel = self._saturate(channel + weight * extrinsic).mT, channel.mT
        last = self.columns.soft(given)
        message = self._reader.llrs(last.message.mT, exact=False)
        return message.flatten(1), last.codeword.mT.flatten(1)
