"""The systematic encoder of a polar code with any kernels."""

import math
from collections.abc import Iterable

import numpy as np
import torch

from torchpolar.algebra.matrices import as_matrix, inverse
from torchpolar.algebra.xor_jit import BitProgram
from torchpolar.codes.constraints import index_mask
from torchpolar.codes.kernels.kernel import Kernel
from torchpolar.codes.systematic.program import MULTIPLIERS, systematic_program
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike, as_bits, as_tensor, like_input
from torchpolar.runtime.typing import ArrayT, Matrix

MAX_KERNEL_SIZE, MAX_LENGTH = 64, 2**14


class SystematicEncoder:
    """Gives the word x = u·(K_1 ⊗ … ⊗ K_m) that shows the message, by a counted program of XORs.

    It runs compiled on the CPU, and returns results on the input's device.

    Args:
        kernels: An invertible binary matrix of size 2 to 64 for each layer; n is at most 2^14.
        info_set: The indices of u that are not frozen to 0.
        multiplier: How to multiply by a kernel's inverse: "substitution", "inverse", "butterflies"
            (powers of Arıkan's kernel) or "division" (BCH kernels). By default the cheapest.

    Attributes:
        systematic_positions: Where x shows the message. For unit lower-triangular kernels, it is
            the information set.
        xors: The operations for a word.

    >>> encoder = SystematicEncoder([[[1, 0], [1, 1]]] * 3, [3, 5, 6, 7])
    >>> encoder.encode(torch.tensor([1, 0, 1, 1])), encoder.xors
    (tensor([0, 0, 1, 1, 0, 0, 1, 1]), 6)
    """

    def __init__(
        self,
        kernels: Iterable[Kernel | Matrix],
        info_set: Iterable[int] | ArrayLike,
        *,
        multiplier: str | None = None,
    ) -> None:
        if multiplier is not None:
            arguments.choice("multiplier", multiplier, MULTIPLIERS)
        matrices = [_as_kernel(f"kernels[{layer}]", one) for layer, one in enumerate(kernels)]
        length = math.prod(map(len, matrices))
        self._n = arguments.integer("the product of the kernels' sizes", length, 2, MAX_LENGTH)
        unfrozen = index_mask("info_set", info_set, length)
        program, positions = systematic_program(matrices, unfrozen, multiplier)
        self._k, self.xors, self._program = program.inputs, program.xors, BitProgram(program)
        self.systematic_positions: tuple[int, ...] = tuple(positions.tolist())

    @property
    def n(self) -> int:
        """The length."""
        return self._n

    @property
    def k(self) -> int:
        """The number of message bits."""
        return self._k

    def encode(self, message: ArrayT) -> ArrayT:
        """Bits `[..., k]` to codewords `[..., n]`. Bool and unsigned dtypes become int8."""
        given = as_tensor("message", message, self.k)
        rows = as_bits("message", given.detach().cpu()).reshape(given.shape[:-1].numel(), self.k)
        if rows.is_floating_point() and rows.frac().any():
            raise ValueError("message must hold 0 and 1; this encoder takes no probabilities")
        words = torch.from_numpy(self._program(rows.to(torch.int8).contiguous().numpy()))
        return like_input(
            words.to(given.device, rows.dtype).view(*given.shape[:-1], self.n), message
        )

    def __repr__(self) -> str:
        return f"SystematicEncoder(n={self.n}, k={self.k}, xors={self.xors})"


def _as_kernel(name: str, kernel: Kernel | Matrix) -> np.ndarray:
    matrix = as_matrix(name, getattr(kernel, "matrix", kernel))
    if len(matrix) != matrix.shape[1] or not 2 <= len(matrix) <= MAX_KERNEL_SIZE:
        raise ValueError(
            f"{name} must be square, of size 2 to {MAX_KERNEL_SIZE}; got {list(matrix.shape)}"
        )
    inverse(name, matrix)
    return matrix
