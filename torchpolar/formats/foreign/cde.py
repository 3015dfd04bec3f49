"""AFF3CT's .cde files: a transform of several kernels, with no frozen set."""

from pathlib import Path

import numpy as np

from torchpolar.algebra.crc import CRC
from torchpolar.codes.polar import PolarCode
from torchpolar.formats.foreign import kernels, numbering
from torchpolar.formats.foreign.arrays import Source
from torchpolar.formats.foreign.tokens import Tokens, as_lines
from torchpolar.runtime.typing import Indices


def read_cde(
    source: Source,
    *,
    info_set: Indices | None = None,
    crc: str | int | CRC | None = None,
    systematic: bool = False,
) -> PolarCode:
    factors = parse(source.data)
    if info_set is None:
        raise ValueError("it holds only a transform; give the information set with info_set=")
    fields = {"info_set": info_set, "crc": crc, "systematic": systematic}
    return kernels.code_with_kernels(factors, kernels.length_of(factors), **fields)


def write_cde(code: PolarCode, path: Path) -> bytes:
    numbering.unfrozen_of(code, "a .cde file", also=("kernels",))
    return as_bytes(kernels.kernels_of(code))


def parse(data: bytes) -> list[np.ndarray]:
    """The Kronecker factors, leftmost first. The file's first stage is the rightmost."""
    tokens = Tokens(data)
    count = tokens.integer("the number of kernels", 1, kernels.MAX_LAYERS)
    different = [kernels.read_kernel(tokens) for _ in range(count)]
    stages = tokens.integer("the number of stages", 1, kernels.MAX_LAYERS)
    numbers = tokens.integers("a stage's kernel", stages, 0, count - 1)
    tokens.finish()
    return [different[number] for number in reversed(numbers)]


def as_bytes(factors: list[np.ndarray]) -> bytes:
    different, numbers = kernels.numbered(factors[::-1])
    matrices = [line for kernel in different for line in kernels.kernel_lines(kernel)]
    return as_lines(len(different), *matrices, len(numbers), numbers)
