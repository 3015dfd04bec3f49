"""The polarizing transform x = u·(K_1 ⊗ … ⊗ K_m)."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.codes.kernels.kernel import ARIKAN, MAX_SIZE, Kernel
from torchpolar.codes.kernels.named import as_kernel
from torchpolar.runtime.arrays import on_device

MAX_LENGTH = 2**18


@dataclasses.dataclass(frozen=True)
class Transform:
    """Its methods multiply int8 bits along their last axis, on any device."""

    kernels: tuple[Kernel, ...]

    @classmethod
    def arikan(cls, length: int) -> "Transform":
        return cls((ARIKAN,) * (length.bit_length() - 1))

    @classmethod
    def parse(cls, given: Any, length: int, name: str = "n") -> "Transform":
        """From one kernel for all layers, or from a list with one for each."""
        if _is_list_of_kernels(given):
            kernels = tuple(as_kernel(one) for one in given)
            if (product := math.prod(one.size for one in kernels)) != length:
                raise ValueError(
                    f"{name} must be the product of the kernels' sizes, {product}; got {length}"
                )
        else:
            kernel = as_kernel(given)
            layers = max(1, round(math.log(length, kernel.size)))
            if kernel.size**layers != length:
                raise ValueError(
                    f"{name} must be a power of the kernel's size, such as {kernel.size**layers}; "
                    f"got {length}. For other lengths give a list with a kernel for each layer"
                )
            kernels = (kernel,) * layers
        if length > MAX_LENGTH and set(kernels) != {ARIKAN}:
            raise ValueError(f"{name} must be at most 2^18 with these kernels, got {length}")
        return cls(kernels)

    def __post_init__(self) -> None:
        # Not cached properties, which `torch.compile` cannot trace.
        large = any(kernel != ARIKAN for kernel in self.kernels)
        vars(self)["_factors"] = _merged([one._rows for one in self.kernels if large])
        vars(self)["_inverses"] = _merged([one._inverse for one in self.kernels if large])

    _factors: list[np.ndarray] = dataclasses.field(init=False, compare=False, repr=False)
    _inverses: list[np.ndarray] = dataclasses.field(init=False, compare=False, repr=False)

    @property
    def is_arikan(self) -> bool:
        return not self._factors

    @property
    def is_triangular(self) -> bool:
        return not any(np.triu(kernel._rows, 1).any() for kernel in self.kernels)

    def __call__(self, u: Tensor) -> Tensor:
        return gf2.polar_transform(u) if self.is_arikan else _times(u, self._factors)

    def inverse(self, x: Tensor) -> Tensor:
        return gf2.polar_transform(x) if self.is_arikan else _times(x, self._inverses)

    def checks_on_x(self, on_u: Tensor) -> Tensor:
        if self.is_arikan:
            return gf2.transform_checks(on_u)
        return _times(on_u, [factor.T for factor in self._inverses])

    def checks_on_u(self, on_x: Tensor) -> Tensor:
        if self.is_arikan:
            return gf2.transform_checks(on_x)
        return _times(on_x, [factor.T for factor in self._factors])


def _is_list_of_kernels(given: object) -> bool:
    """Rather than the rows of one."""
    if not isinstance(given, list | tuple) or not given:
        return False
    first = given[0]
    return isinstance(first, Kernel | str) or (np.iterable(first) and any(map(np.iterable, first)))


def _merged(matrices: list[np.ndarray]) -> list[np.ndarray]:
    """The same Kronecker product in fewer factors."""
    groups: list[list[np.ndarray]] = []
    for matrix in matrices:
        if not groups or math.prod(map(len, groups[-1])) * len(matrix) > MAX_SIZE:
            groups.append([])
        groups[-1].append(matrix)
    return [functools.reduce(np.kron, group) for group in groups]


def _times(bits: Tensor, factors: list[np.ndarray]) -> Tensor:
    """The sums stay below 2^18, so floats hold them exactly until the one reduction modulo 2."""
    sums = bits.float()
    for factor in factors:  # each takes the leading digit of the index and puts its own last
        matrix = on_device(factor, bits.device)
        digits = sums.unflatten(-1, (len(factor), bits.shape[-1] // len(factor)))
        sums = gf2.exact_matmul(digits.transpose(-1, -2), matrix).flatten(-2)
    return (sums.int() & 1).to(torch.int8)
