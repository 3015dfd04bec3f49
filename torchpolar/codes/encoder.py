"""A code's encoder as a module."""

from torch import nn

from torchpolar.codes.value import Code
from torchpolar.runtime.typing import ArrayT


class Encoder(nn.Module):
    """`code.encode` as a layer, from `[..., k]` to `[..., n]`.

    A float is P(bit = 1), and XOR is extended to a + b − 2·a·b, so gradients pass.

    >>> import torch, torchpolar as tp
    >>> Encoder(tp.PolarCode(2, [0, 1]))(torch.tensor([0.25, 1.0]))
    tensor([0.7500, 1.0000])
    """

    def __init__(self, code: Code) -> None:
        super().__init__()
        if not all(hasattr(code, name) for name in ("n", "k", "encode")):
            raise TypeError(f"code must have n, k and encode, got {type(code).__name__}")
        self.code = code

    def forward(self, message: ArrayT) -> ArrayT:
        return self.code.encode(message)

    def extra_repr(self) -> str:
        return repr(self.code)
