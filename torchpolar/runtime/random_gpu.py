"""The noise of `random.fill_normal` on a GPU, bit for bit: each step is correctly rounded."""

import math

import triton
import triton.language as tl
from triton.language import constexpr, tensor

_LN2, _PI = constexpr(math.log(2)), constexpr(math.pi)


@triton.jit
def _log(x: tensor) -> tensor:
    """As `elementary.log`."""
    bits = x.to(tl.int32, bitcast=True)
    exponent = (bits - 0x3F3504F3) >> 23
    excess = (bits - (exponent << 23)).to(tl.float32, bitcast=True) - 1.0
    s = tl.div_rn(excess, excess + 2.0)
    square = s * s
    series = square * (square * (square * (square * (2 / 9) + 2 / 7) + 2 / 5) + 2 / 3) + 2.0
    return exponent.to(tl.float32) * _LN2 + s * series


@triton.jit
def _normal_pair(first: tensor, second: tensor) -> tuple[tensor, tensor]:
    """Box and Muller's, from two random words, with the series of `elementary.sin_cos`."""
    uniform = (first >> 16).to(tl.float32) * 65536.0 + ((first & 0xFFFF).to(tl.float32) + 0.5)
    radius = tl.sqrt_rn(tl.abs(_log(uniform * 2.0**-32)) * 2.0)
    x = (second | 1).to(tl.int32, bitcast=True).to(tl.float32) * (_PI * 2.0**-32)
    square = x * x
    odd = 1 / 5040 - square * (1 / 362880 - square * (1 / 39916800))
    even = 1 / 720 - square * (1 / 40320 - square * (1 / 3628800 - square * (1 / 479001600)))
    sine = x * (1.0 - square * (1 / 6 - square * (1 / 120 - square * odd)))
    cosine = 1.0 - square * (1 / 2 - square * (1 / 24 - square * even))
    return radius * sine, radius * cosine * tl.where(second & 1 != 0, -1.0, 1.0)


@triton.jit(do_not_specialize=["count", "key_low", "key_high"])
def fill_normal(
    out: tensor,
    bits: tensor,
    count: tl.int64,
    key_low: tl.int64,
    key_high: tl.int64,
    sigma: tensor,
    gain: tensor,
    form: constexpr,
) -> None:
    """Standard normal z; or with `bits`, gain·(σ·z + 1 − 2·bit)."""
    counter = tl.program_id(0).to(tl.int64) * form.counters + tl.arange(0, form.counters)
    group, lane = counter // form.width, counter % form.width
    low, high = group.to(tl.uint32), (group >> 32).to(tl.uint32)
    key = key_low.to(tl.uint64) | (key_high.to(tl.uint64) << 32)
    a, b, c, d = tl.philox(key, lane.to(tl.uint32), low, high, high & 0)
    values = _normal_pair(a, b) + _normal_pair(c, d)
    for part in tl.static_range(4):
        at, value = (4 * group + part) * form.width + lane, values[part]
        if bits is not None:
            sent = tl.load(bits + at, at < count, 0).to(tl.float32)
            value = (value * sigma + 1.0 - sent * 2.0) * gain
        tl.store(out + at, value, at < count)
