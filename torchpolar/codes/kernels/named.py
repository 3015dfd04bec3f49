"""The kernels that have names."""

import functools

import numpy as np

from torchpolar.algebra.field import GF
from torchpolar.algebra.matrices import from_text, null_space
from torchpolar.codes.bch import cyclotomic_cosets, root_checks
from torchpolar.codes.kernels.kernel import ARIKAN, Kernel, KernelLike
from torchpolar.runtime import arguments

POLYNOMIALS = {4: 0x7, 8: 0xB, 16: 0x13, 32: 0x25, 64: 0x43}

# Grigorii Trofimiuk's kernels, from github.com/gtrofimiuk/SCLKernelDecoder (Apache-2.0).
_TROFIMIUK = {
    "Trofimiuk16_345": """8000 c000 a000 f000 8800 8080 c0c0 a0a0
        6ca0 ca60 ff00 f0f0 8888 cccc aaaa ffff""",
    "Trofimiuk32_342": """80000000 c0000000 a0000000 f0000000 88000000 80800000 c0c00000 a0a00000
        ac600000 6ac00000 ff000000 f0f00000 80008000 c000c000 4888c000 cccc0000
        a000a000 f000f000 5aaaf000 ffff0000 88008800 80808080 c0c0c0c0 a0a0a0a0
        ac60ac60 6ac06ac0 ff00ff00 f0f0f0f0 88888888 cccccccc aaaaaaaa ffffffff""",
}
NAMES = ("arikan", *(f"bch{size}" for size in POLYNOMIALS), *_TROFIMIUK)


def bch_kernel(size: int) -> Kernel:
    """The triangular kernel whose last rows span nested extended BCH codes (Miloslavskaya).

    Row h > 0 is a parity bit and then x^j·g(x) of degree h − 1, with g the longest generator that
    fits. The size is 4, 8, 16, 32 or 64.

    >>> bch_kernel(8).partial_distances
    (1, 2, 2, 2, 4, 4, 4, 8)
    """
    if arguments.integer("size", size, 4, 64) not in POLYNOMIALS:
        raise ValueError(f"size must be 4, 8, 16, 32 or 64, got {size}")
    return _bch_kernel(int(size))


@functools.cache
def _bch_kernel(size: int) -> Kernel:
    field, rows = GF(size, poly=POLYNOMIALS[size]), np.zeros((size, size), np.int8)
    leaders, degree, generator = list[int](), 0, np.ones(1, np.int8)
    for leader, members in [*cyclotomic_cosets(size), (0, 1)]:
        for row in range(degree + 1, degree + members + 1):
            rows[row, row - degree : row + 1] = generator
        if leader:
            leaders, degree = [*leaders, leader], degree + members
            generator = null_space(root_checks(field, locators(size)[1 : degree + 2], leaders))[0]
    rows[:, 0] = 1
    return Kernel(rows)


def locators(size: int) -> np.ndarray:
    """The field element of each column of a BCH kernel: 0, 1, α, α², …"""
    return np.append(0, GF(size, poly=POLYNOMIALS[size]).exp(np.arange(size - 1)))


def as_kernel(given: KernelLike) -> Kernel:
    """A `Kernel`, a matrix or one of `NAMES`, in any case."""
    if not isinstance(given, str):
        return given if isinstance(given, Kernel) else Kernel(given)
    spellings = {name.lower(): name for name in NAMES}
    name = arguments.choice("a kernel's name", spellings.get(given.lower(), given), NAMES)
    if name in _TROFIMIUK:
        rows = _TROFIMIUK[name].split()
        return Kernel(from_text(name, rows, len(rows)))
    return ARIKAN if name == "arikan" else bch_kernel(int(name[3:]))


def name_of(kernel: Kernel) -> str | None:
    return next((name for name in NAMES if as_kernel(name) == kernel), None)
