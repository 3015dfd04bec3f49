"""A decoder's soft output as a layer, and the loss on it."""

from typing import Any, ClassVar

from torch import nn

from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike, as_bits, as_tensor, at_least_float32, like_input
from torchpolar.runtime.options import OptionModule, checked
from torchpolar.runtime.typing import ArrayT


def has_soft_output(decoder: Any) -> bool:
    return hasattr(decoder, "soft") and getattr(decoder, "_has_soft_output", True)


def with_soft_output(name: str, decoder: Any) -> Any:
    if not has_soft_output(decoder):
        raise TypeError(
            f"{name} must have a soft output, got {type(decoder).__name__}; use BCJRDecoder or "
            "ListDecoder"
        )
    return decoder


class SoftOutput(OptionModule):
    """`decoder.soft` as a layer: DDP, `torch.compile` and `Sequential` see only `forward`.

    Args:
        decoder: A module with `soft`.
        output: Return the LLRs of the "message", `[..., k]`, or of the "codeword", `[..., n]`.

    >>> import torch, torchpolar as tp
    >>> SoftOutput(tp.BPDecoder(tp.PolarCode(2, [1])))(torch.tensor([2.0, -0.5]))
    tensor([1.5000])
    """

    _assignable: ClassVar = {
        "decoder": with_soft_output,
        "output": checked(arguments.choice, ("message", "codeword")),
    }

    def __init__(self, decoder: Any, output: str = "message") -> None:
        super().__init__()
        self.decoder, self.output = decoder, output

    def forward(self, llr: ArrayT) -> ArrayT:
        return getattr(self.decoder.soft(llr), self.output)


def bit_loss(llr: ArrayLike, bits: ArrayLike, reduction: str = "mean") -> Any:
    """The cross-entropy, in nats, of LLRs log P(0)/P(1) against bits of the same shape.

    `reduction` is "mean", "sum" or "none". A float bit is P(bit = 1). ±inf counts as ±10^6.

    >>> import torch
    >>> bit_loss(torch.tensor([3.0, -3.0]), torch.tensor([0, 0]), "none")
    tensor([0.0486, 3.0486])
    """
    beliefs, sent = as_tensor("llr", llr), as_bits("bits", bits)
    arguments.choice("reduction", reduction, ("mean", "sum", "none"))
    if not beliefs.is_floating_point():
        raise TypeError(f"llr must hold real floats, got {beliefs.dtype}; use decoder.soft(llr)")
    if beliefs.shape != sent.shape:
        raise ValueError(
            f"bits must have the shape of llr, {list(beliefs.shape)}, got {list(sent.shape)}"
        )
    logits = -at_least_float32(beliefs).clamp(-1e6, 1e6)
    loss = nn.functional.binary_cross_entropy_with_logits(
        logits, sent.to(logits), reduction=reduction
    )
    return like_input(loss, llr)
