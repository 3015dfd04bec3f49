"""Staircase codes."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import row_reduce
from torchpolar.codes.linear import as_linear
from torchpolar.codes.structured import StructuredCode, binary_part, stored_arguments
from torchpolar.codes.value import MatrixCode
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import on_device
from torchpolar.runtime.files import Fields

MAX_BLOCKS = 2**12


class StaircaseCode(StructuredCode):
    """Square blocks B_1, B_2, … such that each row of [B_(i−1)ᵀ, B_i] is a word of `component`.

    B_0 is zero and not sent. Blocks are sent row by row; a row is message bits, then parities.

    Args:
        component: A binary code of even length 2·m, whose first k > m positions determine a word.
        blocks: The number of m × m blocks that carry the message.
        tail: Further blocks that protect the last ones. Only their parities are sent.

    >>> import torchpolar as tp
    >>> code = StaircaseCode(tp.bch(62, 50), blocks=10)
    >>> code.n, code.k
    (9982, 5890)
    """

    component: MatrixCode
    blocks: int
    tail: int
    _side: int
    _parities: np.ndarray

    def __init__(self, component: MatrixCode, blocks: int, *, tail: int = 1) -> None:
        rows, pivots = row_reduce(as_linear(binary_part("component", component))._generator)
        (k, n), side = rows.shape, component.n // 2
        if n % 2 or k <= side:
            raise ValueError(
                f"component must have an even length and a rate above ½, got ({n},{k})"
            )
        if pivots[-1] >= k:
            raise ValueError(
                f"the first {k} positions of component must determine its words, as those of bch do"
            )
        blocks = arguments.integer("blocks", blocks, 1, MAX_BLOCKS)
        tail = arguments.integer("tail", tail, 0, MAX_BLOCKS)
        vars(self).update(component=component, blocks=blocks, tail=tail)
        length, dimension = side * (blocks * side + tail * (n - k)), blocks * side * (k - side)
        self._define(length, dimension, _side=side, _parities=rows[:, k:].copy())

    def _encode(self, bits: Tensor) -> Tensor:
        side, width = self._side, self.component.k - self._side
        messages = pad(bits.unflatten(-1, (self.blocks, side, width)), (0, 0, 0, 0, 0, self.tail))
        matrix = on_device(self._parities, bits.device)
        block, sent = bits.new_zeros((*bits.shape[:-1], side, side)), []
        for number, message in enumerate(messages.unbind(-3)):
            parities = gf2.matmul(torch.cat([block.mT, message], dim=-1), matrix)
            block = torch.cat([message, parities], dim=-1)
            sent.append((block if number < self.blocks else parities).flatten(-2))
        return torch.cat(sent, dim=-1)

    def to_dict(self) -> Fields:
        """The code as plain data, for JSON or a checkpoint."""
        sizes = {"blocks": self.blocks, "tail": self.tail}
        return {"type": "staircase", "component": self.component.to_dict(), **sizes}

    @classmethod
    def from_dict(cls, fields: Fields) -> "StaircaseCode":
        """The inverse of `to_dict`."""
        return cls(**stored_arguments("staircase", fields, {"component", "blocks"}, {"tail"}))
