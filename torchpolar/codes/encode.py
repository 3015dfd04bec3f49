"""Polar encoding of bits and of probabilities, on any device."""

import math

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.codes.encode_jit import encode_compiled
from torchpolar.codes.layout import Layout
from torchpolar.runtime.arrays import is_plain_cpu, on_device, wants_gradient


def holds_only_bits(layout: Layout, message: Tensor) -> bool:
    """Whether floats can take the integer path. Only a long code is worth a stall to find out."""
    if torch.compiler.is_compiling() or message.is_meta or wants_gradient(message):
        return False
    worth_a_stall = not message.is_cpu and layout.k * layout.length > 2**22
    return (is_plain_cpu(message) or worth_a_stall) and not message.frac().any()


def times(bits: Tensor, matrix: np.ndarray) -> Tensor:
    """`bits @ matrix` over GF(2), on the device of `bits`."""
    return gf2.matmul(bits, on_device(matrix, bits.device))


def encode_bits(layout: Layout, message: Tensor) -> Tensor:
    """int8 `[..., k]` to words of the mother code."""
    leading, device = message.shape[:-1], message.device
    if is_plain_cpu(message) and layout.precoder is None and layout.transform.is_arikan:
        frames = message.reshape(math.prod(leading), layout.k).numpy()
        return torch.from_numpy(encode_compiled(layout, frames)).view(*leading, layout.length)
    symbols = torch.cat([message, times(message, layout.parity_matrix)], dim=-1)
    if layout.precoder is not None:
        return encode_bits(layout.precoder[1], times(symbols, layout.precoder[0]))
    if layout.encodes_by_program and is_plain_cpu(message):
        shown = symbols.reshape(math.prod(leading), symbols.shape[-1]).numpy()
        words = layout.program(shown.take(layout.sources[layout.unfrozen], axis=1))
        return torch.from_numpy(words).view(*leading, layout.length)
    u = carrier = _place(layout, symbols, frozen_value=0)
    if layout.dynamic:
        rows, positions = (
            on_device(one, device) for one in (layout.dynamic.rows, layout.dynamic.positions)
        )
        u = u.index_copy(-1, positions, gf2.matmul(u, rows.T))
    unfrozen = on_device(layout.unfrozen, device)
    for _ in range(layout.systematic_rounds):
        u = u ^ ((layout.transform(u) ^ carrier) & unfrozen)
    return layout.transform(u)


def encode_plain_signs(layout: Layout, signs: Tensor) -> Tensor:
    """E[1 − 2·x] from that of independent message bits, each of which is one symbol of u."""
    return gf2.polar_transform(_place(layout, signs, frozen_value=1))


def _place(layout: Layout, symbols: Tensor, frozen_value: int) -> Tensor:
    frozen = symbols.new_full((*symbols.shape[:-1], 1), frozen_value)
    sources = on_device(layout.sources, symbols.device)
    return torch.cat([symbols, frozen], dim=-1).index_select(-1, sources)
