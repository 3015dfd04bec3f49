"""The LLR rules on tiles; `llr` holds the same on tensors."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from torchpolar.decoders.common import llr_jit

_FAINTEST = constexpr(llr_jit.FAINTEST)
_LINEAR_FROM = constexpr(llr_jit.LINEAR_FROM)


@triton.jit
def flip_sign(llr: tensor, bits: tensor) -> tensor:
    """`llr` negated where the lowest bit of `bits` is set."""
    return (llr.to(tl.int32, bitcast=True) ^ (bits << 31)).to(tl.float32, bitcast=True)


@triton.jit
def saturate(llr: tensor, limit: tensor) -> tensor:
    return tl.minimum(tl.maximum(llr, -limit), limit)


@triton.jit
def _expm1(x: tensor) -> tensor:
    x = tl.maximum(x, -40.0)
    series = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))
    series = x + x * x * (1 / 2 + x * (1 / 6 + x * series))
    return tl.where(tl.abs(x) < 0.35, series, tl.exp(x) - 1)


@triton.jit
def _log1p(x: tensor) -> tensor:
    """For x ≥ 0. The last term puts back what rounding took from 1 + x."""
    rounded = 1 + x
    return tl.log(rounded) + (x - (rounded - 1)) / rounded


@triton.jit
def check(a: tensor, b: tensor, exact: constexpr) -> tensor:
    """The LLR of the XOR of two independent bits."""
    least = tl.minimum(tl.abs(a), tl.abs(b))
    if exact:
        capped = tl.minimum(least, _LINEAR_FROM)
        grown, gap = _expm1(capped), -_expm1(least - tl.maximum(tl.abs(a), tl.abs(b)))
        ratio = grown * (grown + gap) / ((grown + 1) * (2 - gap))
        least = least - capped + tl.minimum(least, _FAINTEST) + _log1p(ratio)
    differ = (a.to(tl.int32, bitcast=True) ^ b.to(tl.int32, bitcast=True)) & -(2**31)
    return (least.to(tl.int32, bitcast=True) | differ).to(tl.float32, bitcast=True)


@triton.jit
def penalty(llr: tensor, exact: constexpr) -> tensor:
    """What deciding 0 adds to a path metric: ln(1 + e^−llr), or its max-log form."""
    cost = tl.maximum(-llr, 0.0)
    if exact:
        cost += _log1p(tl.exp(-tl.abs(llr)))
    return cost
