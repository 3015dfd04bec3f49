"""Kernels in files, and the one place where a list of them becomes a code, or the reverse."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from torchpolar.codes.kernels.kernel import MAX_SIZE, Kernel
from torchpolar.codes.kernels.named import NAMES
from torchpolar.codes.polar import MAX_LENGTH, PolarCode
from torchpolar.formats.foreign.tokens import Tokens
from torchpolar.runtime.files import blame, read_small

ARIKAN = np.array([[1, 0], [1, 1]], np.int8)
_MAX_KERNEL_BYTES = 2**20
MAX_LAYERS = MAX_LENGTH.bit_length() - 1


def code_with_kernels(kernels: list[np.ndarray], n: int, **fields: Any) -> PolarCode:
    """The code with x = u·(kernels[0] ⊗ kernels[1] ⊗ …), given the other fields of `PolarCode`."""
    return PolarCode(n, kernel=kernels, **fields)


def kernels_of(code: PolarCode) -> list[np.ndarray]:
    """A code's kernels, the leftmost factor first."""
    return [kernel._rows for kernel in code.kernels]


def load_kernel(path: Path) -> np.ndarray:
    """The matrix in a file of its own. Numbers after it are other tools' notes."""
    with blame(path):
        return read_kernel(Tokens(read_small(path, _MAX_KERNEL_BYTES)))


def named_or_stored(given: object, folder: Path) -> object:
    """The `kernel` of a command or a config, in which text is a kernel's name or else a file's."""
    if isinstance(given, list):
        return [named_or_stored(one, folder) if isinstance(one, str) else one for one in given]
    if not isinstance(given, str) or given.lower() in map(str.lower, NAMES):
        return given
    if not (folder / given).exists():
        raise ValueError(
            f"the kernel {given[:40]!r} is neither a file nor one of {', '.join(NAMES)}"
        )
    return load_kernel(folder / given)


def read_kernel(tokens: Tokens) -> np.ndarray:
    """The size, then the bits row by row."""
    size = tokens.integer("a kernel's size", 2, MAX_SIZE)
    bits = tokens.integers("a kernel's entry", size * size, 0, 1)
    return Kernel(np.reshape(bits, (size, size)))._rows


def kernel_lines(kernel: np.ndarray) -> list[int | list[int]]:
    return [len(kernel), *kernel.tolist()]


def length_of(kernels: list[np.ndarray]) -> int:
    if (length := math.prod(map(len, kernels))) > MAX_LENGTH:
        raise ValueError(f"the kernels give a length of {length}, past the limit of 2^20")
    return length


def numbered(kernels: list[np.ndarray]) -> tuple[list[np.ndarray], list[int]]:
    """The different kernels, and which of them each one is."""
    different = {kernel.tobytes(): kernel for kernel in kernels}
    return [*different.values()], [[*different].index(kernel.tobytes()) for kernel in kernels]
