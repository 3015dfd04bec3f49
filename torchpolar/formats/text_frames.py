"""Text with one frame a line."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

_CHARACTERS_A_VALUE = 64
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #DIV/0! or #N/A


def read(file: BinaryIO, width: int, size: int, order: int | None) -> Iterator[np.ndarray]:
    """Yield up to `size` frames at a time. Blank lines and what follows a # are skipped."""
    rows = _rows(file, width, order)
    first = True
    while chunk := list(itertools.islice(rows, size)):
        values = np.stack(chunk)
        if first and order is None and np.isin(values, (0, 1)).all() and values.any():
            raise ValueError("it holds only 0 and 1, so bits rather than LLRs; write 1 - 2*bit")
        first = False
        yield values


def format_bits(chunk: np.ndarray, separator: str) -> bytes:
    text = np.full((len(chunk), 2 * chunk.shape[1]), ord(separator), np.uint8)
    text[:, 0::2] = chunk + ord("0")
    text[:, -1] = ord("\n")
    return text.tobytes()


def format_symbols(chunk: np.ndarray, separator: str) -> bytes:
    return "".join(separator.join(map(str, row)) + "\n" for row in chunk.tolist()).encode()


def _rows(file: BinaryIO, width: int, order: int | None) -> Iterator[np.ndarray]:
    wide = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # type: ignore[attr-defined]
    text = io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", errors="replace")
    limit, maybe_header = max(2**16, _CHARACTERS_A_VALUE * width), (order or 2) == 2
    for number, line in enumerate(iter(lambda: text.readline(limit), ""), start=1):
        try:
            if len(line) == limit:
                raise ValueError(f"it is longer than {limit} characters; put one frame on a line")
            if cells := _split(_COMMENT.sub("", line).strip(), order == 2):
                row = _parse(cells, width)
                if maybe_header and width > 2 and row[0] in (0, 1) and (np.diff(row) == 1).all():
                    raise ValueError("it numbers the columns; start a header with #")
                maybe_header = False
                yield row
        except (ValueError, csv.Error) as error:
            raise ValueError(f"line {number}: {error}") from None


def _split(line: str, bits: bool) -> list[str]:
    """The cells of a line. Where something else separates them, a comma is a decimal mark."""
    if bits and re.fullmatch(r"[01 ]+", line):
        return list(line.replace(" ", ""))
    line = line.replace("\N{MINUS SIGN}", "-")
    separator = next((mark for mark in ";\t," if mark in line), None)
    if separator is None or (separator == "," and re.search(r"\d\s+[-+\d]", line)):
        cells = line.split()
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.replace(",", ".") for cell in cells] if "," in line else cells


def _parse(cells: list[str], width: int) -> np.ndarray:
    try:
        row = np.array(cells, np.float64)
    except ValueError:
        for column, cell in enumerate(cells, start=1):
            if not _is_number(cell):
                raise ValueError(
                    f"value {column} is {cell[:20]!r}, not a number; start a title or header with #"
                ) from None
        raise
    if len(row) != width:
        raise ValueError(f"expected a frame of {width} values, got {len(row)}")
    return row


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
