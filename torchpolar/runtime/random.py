"""Random bits and Gaussian noise, from a vectorised Philox generator on the CPU.

Each call draws a key from the torch generator, so `generator=` and `torch.manual_seed` govern
it as they govern torch's own functions. The output does not depend on the CPU or the number of
threads. It is several times faster than `torch.randn`, and its tails reach 6.7σ.
"""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.runtime.arrays import is_plain_cpu
from torchpolar.runtime.elementary import log, sin_cos
from torchpolar.runtime.jit import inline, kernel
from torchpolar.runtime.threads import for_each_slice
from torchpolar.runtime.vector import (
    Array,
    Lanes,
    Vector,
    as_float,
    as_int,
    lane_index,
    multiply_high,
    splat,
    sqrt,
    store,
    to_float,
)

_WIDTH = 16  # part of the stream's definition, so not the host's width
_LANES = Lanes(_WIDTH)
_GROUP = 4 * _WIDTH  # values from one round of the generator


@inline
def _philox(group: int, key: Array, lanes: Lanes) -> tuple[Vector, Vector, Vector, Vector]:
    """Philox4x32-10 (Salmon et al., 2011) of the counters (lane, group low, group high, 0)."""
    a, b, c, d = lane_index(lanes), splat(group, lanes), splat(group >> 32, lanes), splat(0, lanes)
    for step in range(10):
        a, b, c, d = (
            multiply_high(c, 0xCD9E8D57) ^ b ^ (key[0] + step * 0x9E3779B9),
            c * 0xCD9E8D57,
            multiply_high(a, 0xD2511F53) ^ d ^ (key[1] + step * 0xBB67AE85),
            a * 0xD2511F53,
        )
    return a, b, c, d


@inline
def _box_muller(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """Two independent standard normal vectors from two vectors of random words."""
    uniform = (to_float(first >> 16) * 65536.0 + (to_float(first & 0xFFFF) + 0.5)) * 2.0**-32
    radius = sqrt(abs(log(uniform)) * 2.0)
    sine, cosine = sin_cos(to_float(second | 1) * (math.pi * 2.0**-32))
    # The angle covers half the circle, and its spare bit chooses the half.
    return radius * sine, as_float(as_int(radius * cosine) ^ (second << 31))


@kernel
def fill_normal(out: Array, first_group: int, key: Array, lanes: Lanes) -> None:
    for group in range(len(out)):
        a, b, c, d = _philox(first_group + group, key, lanes)
        w, x = _box_muller(a, b)
        y, z = _box_muller(c, d)
        store(out, group, 0, w)
        store(out, group, _WIDTH, x)
        store(out, group, 2 * _WIDTH, y)
        store(out, group, 3 * _WIDTH, z)


def _key(generator: torch.Generator | None) -> np.ndarray:
    return torch.randint(2**32, (2,), generator=generator, device="cpu").numpy()


def normal_like(like: Tensor, generator: torch.Generator | None) -> Tensor:
    """Standard normal noise with the shape, real float dtype and device of `like`."""
    if like.dtype != torch.float32 or not is_plain_cpu(like):
        if generator is None:
            return torch.randn_like(like)
        return torch.randn(like.shape, dtype=like.dtype, device=like.device, generator=generator)
    key = _key(generator)
    out = np.empty((-(-like.numel() // _GROUP), _GROUP), np.float32)
    for_each_slice(
        lambda part: fill_normal(out[part], part.start, key, _LANES), len(out), 2**12, 2**18
    )
    return torch.from_numpy(out.ravel()[: like.numel()].reshape(like.shape))


def random_bits(shape: tuple[int, ...], generator: torch.Generator) -> Tensor:
    """Uniform int8 bits on the generator's device."""
    count = math.prod(shape)
    options: dict[str, Any] = {"generator": generator, "device": generator.device}
    if generator.device.type != "cpu":
        return torch.randint(2, shape, dtype=torch.int8, **options)
    words = torch.randint(2**32, (-(-count // 32),), **options).numpy().astype("<u4")
    return torch.from_numpy(np.unpackbits(words.view(np.uint8), count=count).view(np.int8)).view(
        shape
    )
