"""Boolean functions and their polynomials."""

import torch

from torchpolar.algebra import gf2
from torchpolar.runtime.arrays import as_bits, is_plain_cpu, like_input
from torchpolar.runtime.typing import ArrayT


def zhegalkin_transform(bits: ArrayT) -> ArrayT:
    """A truth table `[..., 2^m]` to its algebraic normal form as int8, or the reverse.

    x_1 is the most significant bit of an index. Coefficient j belongs to the product of the
    variables at the ones of j. The words of RM(r, m) are the tables of degree up to r.

    >>> zhegalkin_transform(torch.tensor([0, 1, 1, 1]))  # x1 OR x2 = x2 + x1 + x1·x2
    tensor([0, 1, 1, 1], dtype=torch.int8)
    """
    table = as_bits("bits", bits)
    if table.ndim == 0 or table.shape[-1].bit_count() != 1:
        raise ValueError(f"bits must have shape [..., a power of two], got {list(table.shape)}")
    if table.is_floating_point() and is_plain_cpu(table) and table.frac().any():
        raise ValueError("bits must be 0 or 1, got a fraction")
    return like_input(gf2.transform_checks(table.to(torch.int8)), bits)
