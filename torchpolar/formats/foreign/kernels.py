"""Kernels in files, and the one place where a list of them becomes a code, or the reverse."""

import math
from typing import Any

import numpy as np

from torchpolar.algebra.matrices import inverse
from torchpolar.codes.polar import MAX_LENGTH, PolarCode
from torchpolar.formats.foreign.tokens import Tokens

ARIKAN = np.array([[1, 0], [1, 1]], np.int8)
MAX_KERNEL_SIZE = 64
MAX_LAYERS = MAX_LENGTH.bit_length() - 1


def code_with_kernels(kernels: list[np.ndarray], n: int, **fields: Any) -> PolarCode:
    """The code with x = u·(kernels[0] ⊗ kernels[1] ⊗ …), given the other fields of `PolarCode`."""
    for kernel in kernels:
        if not np.array_equal(kernel, ARIKAN):
            raise ValueError(f"a kernel of size {len(kernel)} other than Arıkan's is not supported")
    return PolarCode(n, **fields)


def kernels_of(code: PolarCode) -> list[np.ndarray]:
    """A code's kernels, the leftmost factor first."""
    return [ARIKAN] * (code.mother_length.bit_length() - 1)


def read_kernel(tokens: Tokens) -> np.ndarray:
    """The size, then the bits row by row."""
    size = tokens.integer("a kernel's size", 2, MAX_KERNEL_SIZE)
    bits = tokens.integers("a kernel's entry", size * size, 0, 1)
    kernel = np.array(bits, np.int8).reshape(size, size)
    inverse("a kernel", kernel)
    return kernel


def kernel_lines(kernel: np.ndarray) -> list[Any]:
    return [len(kernel), *kernel.tolist()]


def length_of(kernels: list[np.ndarray]) -> int:
    if (length := math.prod(map(len, kernels))) > MAX_LENGTH:
        raise ValueError(f"the kernels give a length of {length}, past the limit of 2^20")
    return length


def numbered(kernels: list[np.ndarray]) -> tuple[list[np.ndarray], list[int]]:
    """The different kernels, and which of them each one is."""
    different = {kernel.tobytes(): kernel for kernel in kernels}
    return [*different.values()], [[*different].index(kernel.tobytes()) for kernel in kernels]
