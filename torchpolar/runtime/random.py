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
    load,
    multiply_high,
    splat,
    sqrt,
    store,
    to_float,
)

_WIDTH = 16  # part of the stream's definition, so not the host's width
_LANES = Lanes(_WIDTH)
_GROUP = 4 * _WIDTH  # values from one round of the generator
_STAGED = 32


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
def _radius(word: Vector) -> Vector:
    """Box and Muller's radius, from random words."""
    uniform = (to_float(word >> 16) * 65536.0 + (to_float(word & 0xFFFF) + 0.5)) * 2.0**-32
    return sqrt(abs(log(uniform)) * 2.0)


@inline
def _on_circle(radius: Vector, word: Vector) -> tuple[Vector, Vector]:
    """Two independent standard normal vectors, at the angle that random words give."""
    sine, cosine = sin_cos(to_float(word | 1) * (math.pi * 2.0**-32))
    # The angle covers half the circle, and its spare bit chooses the half.
    return radius * sine, as_float(as_int(radius * cosine) ^ (word << 31))


@inline
def _received(noise: Vector, bits: Vector, sigma: float) -> Vector:
    return noise * sigma + 1.0 - to_float(bits) * 2.0


@kernel
def fill_normal(
    out: Array, bits: Array, first_group: int, key: Array, sigma: float, gain: float, lanes: Lanes
) -> None:
    """Standard normal z; or with `bits`, gain·(σ·z + 1 − 2·bit).

    Each stage is a loop of its own over a few groups, short enough for the CPU to overlap rounds.
    """
    for first in range(0, len(out), _STAGED):
        groups = range(first, min(first + _STAGED, len(out)))
        for group in groups:
            a, b, c, d = _philox(first_group + group, key, lanes)
            store(out, group, 0, as_float(a))
            store(out, group, _WIDTH, as_float(b))
            store(out, group, 2 * _WIDTH, as_float(c))
            store(out, group, 3 * _WIDTH, as_float(d))
        for group in groups:
            for at in range(0, _GROUP, 2 * _WIDTH):
                store(out, group, at, _radius(as_int(load(out, group, at, lanes))))
        for group in groups:
            for at in range(0, _GROUP, 2 * _WIDTH):
                x, y = _on_circle(
                    load(out, group, at, lanes), as_int(load(out, group, at + _WIDTH, lanes))
                )
                if bits is not None:
                    x = _received(x, load(bits, group, at, lanes), sigma) * gain
                    y = _received(y, load(bits, group, at + _WIDTH, lanes), sigma) * gain
                store(out, group, at, x)
                store(out, group, at + _WIDTH, y)


def _key(generator: torch.Generator | None) -> np.ndarray:
    return torch.randint(2**32, (2,), generator=generator, device="cpu").numpy()


def normal_like(like: Tensor, generator: torch.Generator | None) -> Tensor:
    """Standard normal noise with the shape, real float dtype and device of `like`."""
    if like.dtype != torch.float32 or not is_plain_cpu(like):
        if generator is None:
            return torch.randn_like(like)
        return torch.randn(like.shape, dtype=like.dtype, device=like.device, generator=generator)
    return _noise(like, None, 1.0, generator)


def bpsk_llrs(bits: Tensor, sigma: float, generator: torch.Generator | None) -> Tensor:
    """(2/σ²)·(σ·z + 1 − 2·bit) in one pass, for int8 bits on the CPU and `normal_like`'s z."""
    values = bits.numpy().ravel()
    if len(values) % _GROUP:
        values = np.pad(values, (0, -len(values) % _GROUP))
    return _noise(bits, values.reshape(-1, _GROUP), sigma, generator)


def _noise(like: Tensor, bits: Any, sigma: float, generator: torch.Generator | None) -> Tensor:
    key, out = _key(generator), np.empty((-(-like.numel() // _GROUP), _GROUP), np.float32)

    def fill(part: slice) -> None:
        own = None if bits is None else bits[part]
        fill_normal(out[part], own, part.start, key, sigma, 2 / sigma**2, _LANES)

    for_each_slice(fill, len(out), 2**12, 2**18)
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
