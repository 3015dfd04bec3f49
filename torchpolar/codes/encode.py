"""Polar encoding of bits and of probabilities, on any device."""

import math

import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.codes.encode_kernel import encode_compiled
from torchpolar.codes.layout import Layout
from torchpolar.runtime.arrays import at_least_float32, is_plain_cpu, wants_gradient

MAX_MATRIX_ENTRIES = 2**28


def encode(layout: Layout, message: Tensor) -> Tensor:
    """`[..., k]` to `[..., n]` in the same signed or float dtype."""
    if message.is_floating_point() and not _holds_only_bits(layout, message):
        signs = 1 - 2 * at_least_float32(message)
        return ((1 - encode_signs(layout, signs)) / 2).to(message.dtype)
    return _encode_bits(layout, message.to(torch.int8)).to(message.dtype)


def check_matrix_size(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_MATRIX_ENTRIES:
        raise ValueError(f"{name} would be {rows} × {columns}, past the limit of 2^28 entries")


def generator_matrix(layout: Layout, device: torch.device) -> Tensor:
    """The int8 matrix `[k, n]` of the encoder."""
    check_matrix_size("the generator matrix", layout.k, layout.length)
    return _encode_bits(layout, torch.eye(layout.k, dtype=torch.int8, device=device))


def _holds_only_bits(layout: Layout, message: Tensor) -> bool:
    """Whether floats can take the integer path. Only a long code is worth a stall to find out."""
    if torch.compiler.is_compiling() or message.is_meta or wants_gradient(message):
        return False
    worth_a_stall = not message.is_cpu and layout.k * layout.length > 2**22
    return (is_plain_cpu(message) or worth_a_stall) and not message.frac().any()


def _encode_bits(layout: Layout, message: Tensor) -> Tensor:
    leading, device = message.shape[:-1], message.device
    if is_plain_cpu(message):
        frames = message.reshape(math.prod(leading), layout.k).numpy()
        return torch.from_numpy(encode_compiled(layout, frames)).view(*leading, layout.length)
    checks = gf2.matmul(message, torch.as_tensor(layout.parity_matrix, device=device))
    carrier = _place(layout, torch.cat([message, checks], dim=-1), frozen_value=0)
    unfrozen = torch.as_tensor(layout.unfrozen, device=device)
    u = carrier
    for _ in range(layout.systematic_rounds):
        u = u ^ ((gf2.polar_transform(u) ^ carrier) & unfrozen)
    return gf2.polar_transform(u)


def _place(layout: Layout, symbols: Tensor, frozen_value: int) -> Tensor:
    frozen = symbols.new_full((*symbols.shape[:-1], 1), frozen_value)
    sources = torch.as_tensor(layout.sources, device=symbols.device)
    return torch.cat([symbols, frozen], dim=-1).index_select(-1, sources)


def encode_signs(layout: Layout, signs: Tensor) -> Tensor:
    """E[1 − 2·x] of the code bits from that of independent message bits: a product for each."""
    if not layout.systematic and layout.parity_matrix.shape[1] == 0:
        return gf2.polar_transform(_place(layout, signs, frozen_value=1))
    # Here a message bit can reach a code bit along two paths that cancel, which the butterflies
    # would miss.
    return gf2.sign_products(signs, generator_matrix(layout, signs.device))
