"""The specifications of polar subcodes by Trifonov and Trofimiuk, .mpec."""

import dataclasses
from pathlib import Path, PureWindowsPath

import numpy as np

from torchpolar.codes.kernels.named import NAMES, as_kernel
from torchpolar.codes.polar import MAX_LENGTH, PolarCode
from torchpolar.codes.value import CodeValue
from torchpolar.formats.foreign import kernels
from torchpolar.formats.foreign.arrays import Source
from torchpolar.formats.foreign.tokens import Tokens, as_lines
from torchpolar.runtime.files import atomic_write

_BUILT_IN = [name for name in NAMES if name.startswith("Trofimiuk")]  # in their authors' decoder


@dataclasses.dataclass(frozen=True, eq=False)
class Specification:
    """What a file says. `frozen` maps each frozen index to the earlier ones whose XOR it is."""

    n: int
    k: int
    distance: int  # 0 if unknown
    kernels: list[np.ndarray]  # the leftmost factor first
    shortened: list[int]
    punctured: list[int]
    frozen: dict[int, list[int]]


def read_mpec(source: Source) -> PolarCode:
    given = parse(source.data, source.path.parent)
    return kernels.code_with_kernels(
        given.kernels,
        given.n,
        frozen_set=list(given.frozen),
        constraints={index: terms for index, terms in given.frozen.items() if terms},
        shortened=given.shortened,
        punctured=given.punctured,
    )


def write_mpec(code: CodeValue, path: Path) -> bytes:
    """A CRC becomes constraints, which keeps the codeword of every message."""
    if not isinstance(code, PolarCode):
        raise TypeError(f"a .mpec file needs a PolarCode, got {type(code).__name__}")
    fields, layout = code.to_dict(), code._layout
    for name in ("systematic", "repeated", "info_order", "interleaver", "message_map"):
        if fields.get(name):
            raise ValueError(f"a .mpec file cannot hold this code's {name}; save it as .json")
    frozen: dict[int, list[int]] = {index: [] for index in code.frozen_set}
    frozen |= {index: list(terms) for index, terms in code.constraints.items()}
    for index, column in zip(layout.check_positions.tolist(), layout.parity_matrix.T, strict=True):
        frozen[index] = layout.message_positions[column == 1].tolist()
    dropped = list(code.shortened), list(code.punctured)
    return as_bytes(
        Specification(code.n, code.k, 0, kernels.kernels_of(code), *dropped, frozen), path
    )


def parse(data: bytes, folder: Path) -> Specification:
    """A specification, whose kernel files lie in `folder`."""
    tokens = Tokens(data)
    n = tokens.integer("the length", 1, MAX_LENGTH)
    k, distance = tokens.integer("the dimension", 0, n), tokens.integer("the distance", 0, n)
    layers = tokens.integer("the number of kernels", 1, kernels.MAX_LAYERS)
    unsent = tokens.integers("a number of shortened or punctured positions", 2, 0, MAX_LENGTH)
    factors = [_kernel(tokens, folder) for _ in range(layers)]
    if (length := kernels.length_of(factors)) != n + sum(unsent):
        raise tokens.error(f"the kernels give {length} positions, but the header {n + sum(unsent)}")
    shortened = tokens.distinct("a shortened position", unsent[0], length)
    punctured = tokens.distinct("a punctured position", unsent[1], length)
    frozen: dict[int, list[int]] = {}
    for number in range(1, length - k + 1):
        weight = tokens.integer(f"the weight of constraint {number} of {length - k}", 1, length)
        *terms, index = sorted(tokens.distinct(f"an index of constraint {number}", weight, length))
        if index in frozen:
            raise tokens.error(f"a second constraint ends at {index}")
        frozen[index] = terms
    tokens.finish()
    return Specification(n, k, distance, factors, shortened, punctured, frozen)


def as_bytes(given: Specification, path: Path) -> bytes:
    """The content for `path`. Kernels with no name are written to files beside it."""
    different, numbers = kernels.numbered(given.kernels)
    names = [_stored(kernel, number, path) for number, kernel in enumerate(different)]
    unsent = given.shortened, given.punctured
    return as_lines(
        [given.n, given.k, given.distance, len(numbers), *map(len, unsent)],
        [names[number] for number in numbers],
        *unsent,
        *([len(terms) + 1, *terms, index] for index, terms in sorted(given.frozen.items())),
    )


def _kernel(tokens: Tokens, folder: Path) -> np.ndarray:
    name = tokens.word("a kernel's name")
    if name == "A":
        return kernels.ARIKAN
    if name in _BUILT_IN:
        return as_kernel(name)._rows
    path = folder / PureWindowsPath(name[1:] if name[0] in "-<" else f"{name}.txt").name
    if len(name) > 200 or not path.is_file():
        raise tokens.error(f"the kernel {name[:40]} needs its matrix in {path}")
    return kernels.load_kernel(path)


def _stored(kernel: np.ndarray, number: int, path: Path) -> str:
    if np.array_equal(kernel, kernels.ARIKAN):
        return "A"
    for name in _BUILT_IN:
        if np.array_equal(kernel, as_kernel(name)._rows):
            return name
    name = f"{'_'.join(path.stem.replace('#', ' ').split())}.kernel{number}.txt"
    with atomic_write(path.with_name(name)) as file:
        file.write(as_lines(*kernels.kernel_lines(kernel)))
    return f"-{name}"
