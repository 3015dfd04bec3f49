"""Files that name the information set or the frozen set, as indices or as a mask."""

from pathlib import Path

import numpy as np

from torchpolar.algebra.crc import CRC
from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.codes.value import CodeValue
from torchpolar.formats.foreign import arrays, numbering
from torchpolar.formats.foreign.arrays import Rows, Source
from torchpolar.runtime import arguments


def read_set(
    frozen: bool,
    source: Source,
    *,
    n: int | None = None,
    crc: str | int | CRC | None = None,
    systematic: bool = False,
    base: int | None = None,
    bit_reversed: bool | None = None,
) -> PolarCode:
    indices = source.whole(rows := source.listed())
    if n is None:
        raise ValueError("a list of indices does not tell the length; give n=")
    listed = np.zeros(check_length(n), bool)
    _check_count(source, rows, indices, n)
    _check_gaps(source, rows)
    listed[numbering.from_zero(indices, n, base)] = True
    other = "info-set" if frozen else "frozen-set"
    starts_with_zero = not frozen and rows[0][1].tolist() == [0]
    _check_mask(source, listed != frozen, other, bit_reversed, starts_with_zero)
    return _code(listed != frozen, crc, systematic, bit_reversed)


def write_set(frozen: bool, code: CodeValue, path: Path, *, base: int = 0) -> bytes:
    indices = np.flatnonzero(numbering.unfrozen_of(code, "a list of indices") != frozen)
    name = "frozen_set" if frozen else "info_set"
    indices += arguments.integer("base=", base, 0, 1)
    like_a_count = len(indices) > 2 and indices[0] == len(indices) - 1
    in_a_row = like_a_count and path.suffix.lower() not in (".mat", ".npy")
    return arrays.as_bytes(path, name, indices[None] if in_a_row else indices)


def read_mask(
    frozen: bool,
    source: Source,
    *,
    crc: str | int | CRC | None = None,
    systematic: bool = False,
    bit_reversed: bool | None = None,
) -> PolarCode:
    mask = source.whole(source.listed(bits=True), "0 or 1") == 1
    check_length(len(mask), "the number of entries")
    _check_mask(source, mask != frozen, "info-mask" if frozen else "frozen-mask", bit_reversed)
    return _code(mask != frozen, crc, systematic, bit_reversed)


def write_mask(frozen: bool, code: CodeValue, path: Path) -> bytes:
    mask = numbering.unfrozen_of(code, "a mask") != frozen
    return arrays.as_bytes(path, "frozen_mask" if frozen else "info_mask", mask.astype(np.int8))


def _check_count(source: Source, rows: Rows, indices: np.ndarray, n: int) -> None:
    """A first line such as `k` or `n k` would join the set."""
    head, rest = np.split(indices, [len(rows[0][1])])
    if len(head) > 2 or len(rest) < 2 or not set(head) <= {n, len(rest), n - len(rest)}:
        return
    breaks_the_order = head.max() >= rest[0] and (np.diff(rest) > 0).all()
    stands_apart = bool(breaks_the_order or len(rows[1][1]) > len(head))
    if stands_apart or len(rest) in head:
        source.doubt(
            f"{source.unit} {rows[0][0]} may be a header that counts the indices; start it with #, "
            "or if it is a part of the set, put all indices on one line",
            refuse=stands_apart,
        )


def _check_gaps(source: Source, rows: Rows) -> None:
    """A spreadsheet saves an empty cell of a column as a blank line."""
    steps = np.diff([number for number, _ in rows])
    if len(set(steps)) > 1 and all(len(row) == 1 for _, row in rows):
        source.doubt(f"line {rows[steps.argmax()][0] + 1} holds no index; is one missing there?")


def _check_mask(
    source: Source,
    unfrozen: np.ndarray,
    other: str,
    bit_reversed: bool | None,
    starts_with_zero: bool = False,
) -> None:
    """Doubt a set that no channel gives. A stated `bit_reversed` takes it with only a warning."""
    refuse = bit_reversed is None
    way_out = ", or bit_reversed=False to take it as it is" if refuse else ""
    if numbering.is_inverted(unfrozen):
        source.doubt(
            f'this reading freezes the best subchannels; give format="{other}"{way_out}',
            refuse=refuse,
        )
    elif starts_with_zero and not unfrozen.all():
        source.doubt(
            "its first value, 0, is the worst subchannel, so probably a column's name as pandas "
            f"writes it; start that line with #{way_out}",
            refuse=refuse,
        )
    elif pair := _out_of_order(unfrozen):
        source.doubt(
            f"counting from 0, index {pair[0]} carries data while the better index {pair[1]} is "
            "frozen; check the base, and for a header or a missing entry"
        )


def _out_of_order(unfrozen: np.ndarray) -> tuple[int, int] | None:
    """An index in use, and a frozen one with a further bit set, which is better on any channel."""
    indices = np.flatnonzero(unfrozen)
    for bit in 1 << np.arange(len(unfrozen).bit_length() - 1):
        if len(worse := indices[~unfrozen[indices | bit]]):
            return worse[0], worse[0] | bit
    return None


def _code(
    unfrozen: np.ndarray, crc: str | int | CRC | None, systematic: bool, bit_reversed: bool | None
) -> PolarCode:
    info_set = np.flatnonzero(numbering.in_natural_order(unfrozen, bit_reversed))
    return PolarCode(len(unfrozen), info_set, crc=crc, systematic=systematic)
