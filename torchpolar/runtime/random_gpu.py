"""The noise of `random.fill_normal` on a GPU: the same numbers, up to rounding."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor


@triton.jit
def _normal_pair(first: tensor, second: tensor) -> tuple[tensor, tensor]:
    uniform = (first >> 16).to(tl.float32) * 65536.0 + ((first & 0xFFFF).to(tl.float32) + 0.5)
    radius = tl.sqrt(tl.abs(tl.log(uniform * 2.0**-32)) * 2.0)
    angle = (second | 1).to(tl.int32, bitcast=True).to(tl.float32) * (3.141592653589793 * 2.0**-32)
    return radius * tl.sin(angle), radius * tl.cos(angle) * tl.where(second & 1 != 0, -1.0, 1.0)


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
            value = (value * sigma + 1.0 - tl.load(bits + at, at < count, 0) * 2.0) * gain
        tl.store(out + at, value, at < count)
