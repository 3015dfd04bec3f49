"""Users' symbols of GF(2^m) on their way in and out, and their bits."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.runtime.arrays import ArrayLike, as_tensor, like_input

BYTES = (bytes, bytearray, memoryview)


def as_symbols(name: str, value: object, length: int, order: int) -> Tensor:
    """Symbols as an int32 tensor `[..., length]` on the CPU. Bytes may hold several frames."""
    if isinstance(value, BYTES):
        octets = np.frombuffer(bytes(value), np.uint8)
        if order > 256:
            raise TypeError(f"{name} cannot be bytes, since a symbol of GF({order}) is longer")
        if len(octets) % length:
            raise ValueError(f"{name} must hold whole frames of {length} bytes, got {len(octets)}")
        value = octets if len(octets) == length else octets.reshape(-1, length)
    tensor = as_tensor(name, value, length)
    if tensor.is_floating_point() or tensor.is_complex():
        raise TypeError(f"{name} must hold integers, got {tensor.dtype}")
    array = tensor.numpy(force=True)
    for extreme in (array.min(initial=0), array.max(initial=0)):
        if not 0 <= extreme < order:
            raise ValueError(
                f"{name} must hold symbols of GF({order}), 0 to {order - 1}; got {extreme}"
            )
    return torch.from_numpy(np.require(array, np.int32, "C"))


def like_symbols(symbols: Tensor, given: ArrayLike | bytes) -> Any:
    """Symbols as bytes, an array, or a tensor on the device of `given`, whichever that was."""
    if isinstance(given, BYTES):
        return symbols.to(torch.uint8).numpy().tobytes()
    return like_input(symbols.to(given.device) if isinstance(given, Tensor) else symbols, given)


def to_bits(symbols: Tensor, size: int) -> Tensor:
    """`[..., n]` to int8 `[..., n·size]`, each symbol's most significant bit first."""
    shifts = torch.arange(size - 1, -1, -1, dtype=torch.int32, device=symbols.device)
    return (symbols[..., None] >> shifts & 1).to(torch.int8).flatten(-2)


def from_bits(bits: Tensor, size: int) -> Tensor:
    """The inverse of `to_bits`, as int32."""
    groups = bits.unflatten(-1, (bits.shape[-1] // size, size))
    symbols = torch.zeros(groups.shape[:-1], dtype=torch.int32, device=bits.device)
    for bit in groups.unbind(-1):
        symbols = symbols << 1 | bit.int()
    return symbols
