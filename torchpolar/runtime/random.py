"""Random bits and Gaussian noise, from a vectorised Philox generator.

Each call draws a key from the torch generator, so `generator=` and `torch.manual_seed` govern
it as they govern torch's own functions. The output does not depend on the CPU or the number of
threads. It is several times faster than `torch.randn`, and its tails reach 6.7σ.
"""

import dataclasses
import functools
import math
import warnings
from typing import Any, TypeAlias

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
    advance,
    as_float,
    as_int,
    halves,
    join,
    lane_index,
    load,
    multiply_add,
    multiply_high,
    prefetch,
    rows_of,
    scratch,
    splat,
    sqrt,
    store,
    to_float,
)

_WIDTH = 16  # part of the stream's definition, so not the host's width
_GROUP = 4 * _WIDTH  # values from one round of the generator
_PAIRS = _GROUP // 2
_STAGED = 32  # groups
_LINE = 64  # bytes
# Of a counter's words, a group's pairs, and a group. Long chains overlap best in wide vectors.
_LANES = Lanes(_WIDTH), Lanes(_PAIRS), Lanes(_GROUP)
_Words: TypeAlias = tuple[Vector, Vector, Vector, Vector]


@inline
def _rounds(words: _Words, key: tuple[int, int], first: int, stop: int) -> _Words:
    a, b, c, d = words
    for step in range(first, stop):
        a, b, c, d = (
            multiply_high(c, 0xCD9E8D57) ^ (b ^ (key[0] + step * 0x9E3779B9)),
            c * 0xCD9E8D57,
            multiply_high(a, 0xD2511F53) ^ (d ^ (key[1] + step * 0xBB67AE85)),
            a * 0xD2511F53,
        )
    return a, b, c, d


@inline
def _philox(low: int, high: int, key: tuple[int, int], lanes: Lanes) -> _Words:
    """Philox4x32-10 (Salmon et al., 2011) of the counters (lane, low, high, 0).

    The loops are short enough to be unrolled, so what does not depend on `low` is computed once.
    """
    words = lane_index(lanes), splat(low, lanes), splat(high, lanes), splat(0, lanes)
    return _rounds(_rounds(_rounds(words, key, 0, 3), key, 3, 7), key, 7, 10)


@inline
def _radius(word: Vector) -> Vector:
    """Box and Muller's radius, from random words."""
    low = multiply_add(to_float(word & 0xFFFF), 2.0**-32, 2.0**-33)
    uniform = multiply_add(to_float(word >> 16), 2.0**-16, low)  # exact products, fused or not
    return sqrt(abs(log(uniform)) * 2.0)


@inline
def _on_circle(radius: Vector, word: Vector) -> tuple[Vector, Vector]:
    """Two independent standard normal vectors, at the angle that random words give."""
    sine, cosine = sin_cos(to_float(word | 1) * (math.pi * 2.0**-32))
    # The angle covers half the circle, and its spare bit chooses the half.
    return radius * sine, as_float(as_int(radius * cosine) ^ (word << 31))


@compiled
def fill_normal(
    out: Array,
    bits: Array,
    first_group: int,
    key: Array,
    sigma: float,
    gain: float,
    memory: Array,
    narrow: Lanes,
    pairs: Lanes,
    wide: Lanes,
) -> None:
    """Standard normal z; or with `bits`, gain·(σ·z + 1 − 2·bit).

    Each stage is a loop of its own over `_STAGED` groups, of which `first_group` is a multiple.
    """
    radii, keys = rows_of(memory, pairs), (key[0], key[1])
    angles, joined = advance(radii, _STAGED), rows_of(memory, wide)
    for first in range(0, len(out), _STAGED):
        count, counter = min(_STAGED, len(out) - first), first_group + first
        for group in range(count):
            a, b, c, d = _philox(counter + group, counter >> 32, keys, narrow)
            radii[group], angles[group] = join(a, c), join(b, d)
            for line in range(0, 4 * _GROUP, _LINE):  # so that the stores below need not wait
                prefetch(out, (first + group) * 4 * _GROUP + line)
        for row in range((count + 1) // 2):
            joined[row] = as_int(_radius(joined[row]))
        for group in range(count):
            x, y = _on_circle(as_float(radii[group]), angles[group])
            (x0, x1), (y0, y1) = halves(x), halves(y)
            store(out, first + group, 0, join(join(x0, y0), join(x1, y1)))
        if bits is not None:
            for group in range(first, first + count):
                sent, noise = to_float(load(bits, group, 0, wide)), load(out, group, 0, wide)
                store(out, group, 0, multiply_add(sent, -2.0, noise * sigma + 1.0) * gain)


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
    sent = None if bits is None else bits.numpy(force=True)
    return torch.from_numpy(noise_array(like.shape, sent, sigma, key))


def noise_array(
    shape: tuple[int, ...], bits: np.ndarray | None, sigma: float, key: np.ndarray
) -> np.ndarray:
    """What `fill_normal` gives under a key of two int64 words."""
    count = math.prod(shape)
    size = count + -count % _GROUP
    room = np.empty(size + _LINE // 4, np.float32)  # so that no vector lies across two cache lines
    out = room[-room.ctypes.data % _LINE // 4 :][:size].reshape(-1, _GROUP)
    sent = None if bits is None else bits.ravel()
    if sent is not None and len(sent) < out.size:
        sent = np.pad(sent, (0, out.size - len(sent)))

    def fill(part: slice) -> None:
        own = None if sent is None else sent.reshape(out.shape)[part]
        staged = scratch(2 * _STAGED, _LANES[1], np.int32)
        fill_normal(out[part], own, part.start, key, sigma, 2 / sigma**2, staged, *_LANES)

    for_each_slice(fill, len(out), 2**12, 2**18)
    return out.ravel()[:count].reshape(shape)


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
    options: dict[str, Any] = {"generator": generator, "device": generator.device}
    if isinstance(generator, PortableGenerator):
        like = torch.empty((), device=generator.device).expand(shape)
        return _noise(like, None, 1.0, generator).signbit().view(torch.int8)
    if generator.device.type != "cpu":
        return torch.randint(2, shape, dtype=torch.int8, **options)
    words = torch.randint(2**32, (-(-math.prod(shape) // 32),), **options)
    return torch.from_numpy(bits_of(words.numpy(), shape))


def bits_of(words: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The first bits of 32-bit words, as int8."""
    bits = np.unpackbits(words.astype("<u4", copy=False).view(np.uint8), count=math.prod(shape))
    return bits.view(np.int8).reshape(shape)
