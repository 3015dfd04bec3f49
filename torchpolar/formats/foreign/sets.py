"""Files that name the information set or the frozen set, as indices or as a mask."""

from pathlib import Path
from typing import Any

import numpy as np

from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.formats.foreign import arrays, numbering
from torchpolar.formats.foreign.arrays import Source
from torchpolar.runtime import arguments


def read_set(
    frozen: bool,
    source: Source,
    *,
    n: int | None = None,
    crc: Any = None,
    systematic: bool = False,
    base: int | None = None,
    bit_reversed: bool | None = None,
) -> PolarCode:
    indices = source.vector(bits=False)
    if n is None:
        raise ValueError("a list of indices does not tell the length; give n=")
    listed = np.zeros(check_length(n), bool)
    listed[numbering.from_zero(indices, n, base)] = True
    return _code(listed != frozen, crc, systematic, bit_reversed)


def write_set(frozen: bool, code: Any, path: Path, *, base: int = 0) -> bytes:
    indices = np.flatnonzero(numbering.unfrozen_of(code, "a list of indices") != frozen)
    name = "frozen_set" if frozen else "info_set"
    return arrays.as_bytes(path, name, indices + arguments.integer("base=", base, 0, 1))


def read_mask(
    frozen: bool,
    source: Source,
    *,
    crc: Any = None,
    systematic: bool = False,
    bit_reversed: bool | None = None,
) -> PolarCode:
    mask = source.vector(bits=True) == 1
    check_length(len(mask), "the number of entries")
    return _code(mask != frozen, crc, systematic, bit_reversed)


def write_mask(frozen: bool, code: Any, path: Path) -> bytes:
    mask = numbering.unfrozen_of(code, "a mask") != frozen
    return arrays.as_bytes(path, "frozen_mask" if frozen else "info_mask", mask.astype(np.int8))


def _code(unfrozen: np.ndarray, crc: Any, systematic: bool, bit_reversed: bool | None) -> PolarCode:
    info_set = np.flatnonzero(numbering.in_natural_order(unfrozen, bit_reversed))
    return PolarCode(len(unfrozen), info_set, crc=crc, systematic=systematic)
