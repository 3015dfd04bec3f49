"""The LLR rules on tensors. Their gradients are right at an LLR of 0, where punctured bits sit."""

import torch
from torch import Tensor

from torchpolar.decoders.rules_kernel import LINEAR_FROM


def signs_of(llr: Tensor) -> Tensor:
    """Hard decisions as ±1 in the dtype of `llr`; 0 gives +1."""
    return torch.add(llr.new_ones(()), llr < 0, alpha=-2)


def check_minsum(a: Tensor, b: Tensor) -> Tensor:
    """sign(a)·sign(b)·min(|a|, |b|)."""
    return torch.maximum(torch.minimum(a, b), -torch.maximum(a, b))


def check_exact(a: Tensor, b: Tensor) -> Tensor:
    """2·atanh(tanh(a/2)·tanh(b/2)), with a small relative error at every magnitude.

    With m and M the smaller and larger magnitude, A = e^m − 1 and D = 1 − e^(m − M), the
    magnitude of the result is ln(1 + A·(A + D) / ((A + 1)·(2 − D))). No two terms cancel.
    """
    sign_a, sign_b = signs_of(a), signs_of(b)
    a, b = a * sign_a, b * sign_b
    least = torch.minimum(a, b)
    capped = least.clamp(max=LINEAR_FROM)
    grown, gap = capped.expm1(), -(least - torch.maximum(a, b)).expm1()
    ratio = grown * (grown + gap) / ((grown + 1) * (2 - gap))
    return (least - capped + ratio.log1p()) * (sign_a * sign_b)


def check(a: Tensor, b: Tensor, exact: bool) -> Tensor:
    """The LLR of the XOR of two independent bits."""
    return check_exact(a, b) if exact else check_minsum(a, b)


def penalty(llr: Tensor, exact: bool) -> Tensor:
    """What deciding 0 adds to a path metric: ln(1 + e^−llr), or its max-log form."""
    return -torch.nn.functional.logsigmoid(llr) if exact else (-llr).relu()
