"""Random bits and Gaussian noise, from a vectorised Philox generator.

Each call draws a key from the torch generator, so `generator=` and `torch.manual_seed` govern
it as they govern torch's own functions. The output does not depend on the CPU or the number of
threads. It is several times faster than `torch.randn`, and its tails reach 6.7σ.
"""

import dataclasses
import functools
import math
import warnings
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.runtime.arrays import is_plain_cpu
from torchpolar.runtime.elementary_jit import log, sin_cos
from torchpolar.runtime.jit import compiled, inline
from torchpolar.runtime.launch import Form, Launch, attempted, has_triton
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


@compiled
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


class PortableGenerator(torch.Generator):
    """An accelerator's generator, with which this module draws the same numbers on every model.

    torch's own functions do not: what they draw depends on the number of multiprocessors.
    """

    keys: torch.Generator  # on the CPU


@dataclasses.dataclass(frozen=True)
class _NoiseForm(Form):
    counters: int = 256  # of a program
    width: int = _WIDTH


def _key(generator: torch.Generator | None) -> np.ndarray:
    keys = generator.keys if isinstance(generator, PortableGenerator) else generator
    return torch.randint(2**32, (2,), generator=keys, device="cpu").numpy()


def draws_compiled(like: Tensor, generator: torch.Generator | None) -> bool:
    return is_plain_cpu(like) or isinstance(generator, PortableGenerator)


def normal_like(like: Tensor, generator: torch.Generator | None) -> Tensor:
    """Standard normal noise with the shape, real float dtype and device of `like`."""
    if like.dtype != torch.float32 or not draws_compiled(like, generator):
        if generator is None:
            return torch.randn_like(like)
        return torch.randn(like.shape, dtype=like.dtype, device=like.device, generator=generator)
    return _noise(like, None, 1.0, generator)


def bpsk_llrs(bits: Tensor, sigma: float, generator: torch.Generator | None) -> Tensor:
    """(2/σ²)·(σ·z + 1 − 2·bit) in one pass, for int8 bits and `normal_like`'s z."""
    return _noise(bits, bits, sigma, generator)


def _noise(
    like: Tensor, bits: Tensor | None, sigma: float, generator: torch.Generator | None
) -> Tensor:
    portable = isinstance(generator, PortableGenerator)
    if portable and like.is_cuda and has_triton() and gpu_noise_fault(like.device) is None:
        return _on_gpu(like, bits, sigma, _key(generator))
    noise = _on_cpu(like, bits, sigma, _key(generator))
    return noise.to(like.device) if portable else noise


@functools.cache
def gpu_noise_fault(device: torch.device) -> str | None:
    """Why the GPU's kernel cannot be trusted, or None. It must give the CPU's bits."""
    sent = (torch.arange(5000, device="cpu") % 3 % 2).to(torch.int8)
    key, there = np.array([2**32 - 5, 12345]), sent.to(device)

    def compare() -> str | None:
        for ours, theirs in ((None, None), (sent, there)):
            if not _on_gpu(there, theirs, 0.7, key).cpu().equal(_on_cpu(sent, ours, 0.7, key)):
                return "differs from the CPU's"
        return None

    if (fault := attempted(compare)) is not None:
        message = f"the triton kernel for noise on {device} {fault}, so the CPU draws it instead"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return fault


def _on_gpu(like: Tensor, bits: Tensor | None, sigma: float, key: np.ndarray) -> Tensor:
    from torchpolar.runtime import random_gpu

    out, form = like.new_empty(like.shape, dtype=torch.float32), _NoiseForm()
    sent = None if bits is None else bits.contiguous()
    arguments = out, sent, out.numel(), *key.tolist(), sigma, 2 / sigma**2
    programs = -(-out.numel() // (4 * form.counters))
    Launch(random_gpu.fill_normal, programs, arguments, form, {"enable_fp_fusion": False}).run()
    return out


def _on_cpu(like: Tensor, bits: Tensor | None, sigma: float, key: np.ndarray) -> Tensor:
    out = np.empty((-(-like.numel() // _GROUP), _GROUP), np.float32)
    sent = None if bits is None else bits.numpy(force=True).ravel()
    if sent is not None and len(sent) < out.size:
        sent = np.pad(sent, (0, out.size - len(sent)))

    def fill(part: slice) -> None:
        own = None if sent is None else sent.reshape(out.shape)[part]
        fill_normal(out[part], own, part.start, key, sigma, 2 / sigma**2, _LANES)

    for_each_slice(fill, len(out), 2**12, 2**18)
    return torch.from_numpy(out.ravel()[: like.numel()].reshape(like.shape))


def hits_like(like: Tensor, probability: float, generator: torch.Generator | None) -> Tensor:
    """Independent events of this probability, with the shape and device of `like`."""
    if isinstance(generator, PortableGenerator):
        threshold = torch.special.ndtri(
            torch.tensor(probability, dtype=torch.float64, device="cpu")
        )
        return _noise(like, None, 1.0, generator) < float(threshold)
    # float32 draws are multiples of 2^−24, which would distort a small probability.
    dtype = torch.float32 if like.device.type == "mps" else torch.float64
    return (
        torch.rand(like.shape, dtype=dtype, device=like.device, generator=generator) < probability
    )


def random_bits(shape: tuple[int, ...], generator: torch.Generator) -> Tensor:
    """Uniform int8 bits on the generator's device."""
    count = math.prod(shape)
    options: dict[str, Any] = {"generator": generator, "device": generator.device}
    if isinstance(generator, PortableGenerator):
        like = torch.empty((), device=generator.device).expand(shape)
        return _noise(like, None, 1.0, generator).signbit().view(torch.int8)
    if generator.device.type != "cpu":
        return torch.randint(2, shape, dtype=torch.int8, **options)
    words = torch.randint(2**32, (-(-count // 32),), **options).numpy().astype("<u4")
    return torch.from_numpy(np.unpackbits(words.view(np.uint8), count=count).view(np.int8)).view(
        shape
    )
