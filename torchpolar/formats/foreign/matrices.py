"""Parity-check and generator matrices: dense, or sparse in MacKay's alist."""

import re
from pathlib import Path

import numpy as np

from torchpolar.algebra.matrices import MAX_SIDE, as_matrix
from torchpolar.codes.constraints import constraints_from_checks
from torchpolar.codes.convert import as_polar
from torchpolar.codes.linear import LinearCode
from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.value import CodeValue
from torchpolar.formats.foreign import alist, arrays
from torchpolar.formats.foreign.arrays import Source
from torchpolar.formats.foreign.numbering import bit_reversal
from torchpolar.runtime import arguments

_TALL = "the matrix has more rows than columns, so it is probably transposed"


def read_checks(
    source: Source, *, bit_reversed: bool = False, transposed: bool | None = None
) -> PolarCode | LinearCode:
    return _checked_by(source, _stored(source), bit_reversed, transposed)


def write_checks(code: CodeValue, path: Path) -> bytes:
    return _as_bytes(path, "H", _matrix_of(code, "parity_check_matrix"))


def read_generator(
    source: Source, *, bit_reversed: bool = False, transposed: bool = False
) -> PolarCode | LinearCode:
    generator = _turned(_stored(source), transposed)
    if len(generator) > generator.shape[1]:
        raise ValueError(f"{_TALL}; give transposed={not transposed}")
    if not arguments.flag("bit_reversed=", bit_reversed):
        return LinearCode(generator)
    natural = as_polar(LinearCode(generator[:, _mirror(generator)]))
    return PolarCode.from_dict(natural.to_dict() | {"bit_reversed": True})


def write_generator(code: CodeValue, path: Path) -> bytes:
    return _as_bytes(path, "G", _matrix_of(code, "generator_matrix"))


def read_alist(
    source: Source, *, bit_reversed: bool = False, transposed: bool | None = None
) -> PolarCode | LinearCode:
    return _checked_by(source, alist.parse(source.data), bit_reversed, transposed)


def write_alist(code: CodeValue, path: Path) -> bytes:
    return alist.as_bytes(_matrix_of(code, "parity_check_matrix"))


def _stored(source: Source) -> np.ndarray:
    """A matrix of bits is dense, whatever its file's name."""
    sparse = source.suffix == ".alist" and re.search(rb"[2-9]", source.data)
    return alist.parse(source.data) if sparse else source.matrix()


def _as_bytes(path: Path, name: str, matrix: np.ndarray) -> bytes:
    sparse = path.suffix.lower() == ".alist" and matrix.size > 1
    return alist.as_bytes(matrix) if sparse else arrays.as_bytes(path, name, matrix)


def _turned(matrix: np.ndarray, transposed: bool | None) -> np.ndarray:
    return matrix.T if arguments.flag("transposed=", transposed or False) else matrix


def _checked_by(
    source: Source, stored: np.ndarray, bit_reversed: bool, transposed: bool | None
) -> PolarCode | LinearCode:
    """The code whose words, in the file's order of columns, pass these checks."""
    checks = _turned(stored, transposed)
    code: PolarCode | LinearCode
    if arguments.flag("bit_reversed=", bit_reversed):
        mirror = _mirror(checks)
        frozen = constraints_from_checks(as_matrix("the matrix", checks[:, mirror]))
        code = PolarCode(len(mirror), frozen_set=[*frozen], constraints=frozen, bit_reversed=True)
    else:
        code = LinearCode.from_parity_check(checks)
    if transposed is None and len(checks) > code.n:
        source.doubt(
            f"{_TALL}; give transposed=True, or transposed=False for n = {code.n}, k = {code.k}",
            refuse=code.k == 0,
        )
    return code


def _mirror(matrix: np.ndarray) -> np.ndarray:
    return bit_reversal(check_length(matrix.shape[1], "with bit_reversed=True, the length"))


def _matrix_of(code: CodeValue, name: str) -> np.ndarray:
    if isinstance(code, ReedSolomon):
        raise TypeError("a matrix file needs a binary code; save a ReedSolomon as .json")
    arguments.integer("the length of a code to save as a matrix", code.n, 1, MAX_SIDE)
    return getattr(code, name).numpy()
