"""The trainable weights of decoders that kernels also read."""

import math

import torch
from torch import Tensor, nn

from torchpolar.runtime.arrays import is_plain_cpu

MAX_WEIGHTS = 2**26


def check_weight_count(count: int) -> None:
    if count > MAX_WEIGHTS:
        raise ValueError(f"this decoder would have {count} weights, past the limit of 2^26")


def new_weights(shape: tuple[int, ...], value: float) -> nn.Parameter:
    check_weight_count(math.prod(shape))
    with torch.inference_mode(False):
        return nn.Parameter(torch.full(shape, value))


def checked_weights(weights: Tensor, shape: tuple[int, ...]) -> Tensor:
    """`weights`, which the user may have replaced, if they are finite and of this shape."""
    if weights.shape != shape:
        raise ValueError(f"weights must have shape {list(shape)}, got {list(weights.shape)}")
    if is_plain_cpu(weights) and not weights.float().isfinite().all():
        raise ValueError("the weights hold NaN or inf; has the training diverged?")
    return weights
