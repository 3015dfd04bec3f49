"""Rows of numbers in text, as people, spreadsheets and MATLAB save them."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

_MOST_TITLE_LINES = 16
_COMMENT = re.compile(r"^\s*%.*|#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #DIV/0! or #N/A
_ARRAY_SYNTAX = re.compile(r"^(\w+\s*=\s*)?\[+|(?<!\])\]*+[;,]?$")
_WORD = re.compile(r"(?<![\w.#/])[^\W\d]")
_NO_VALUE = re.compile(r"n/?a|null|none|missing", re.IGNORECASE)
_SPELLINGS = {"TRUE": "1", "FALSE": "0"}


def numbered_lines(file: BinaryIO, limit: int) -> Iterator[tuple[int, str]]:
    """The lines that hold more than a comment, with their numbers. None may reach `limit`."""
    wide = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # type: ignore[attr-defined]
    text = io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", errors="replace")
    for number, line in enumerate(iter(lambda: text.readline(limit), ""), start=1):
        if len(line) == limit:
            raise ValueError(f"line {number}: it is longer than {limit} characters")
        if content := _COMMENT.sub("", line).strip():
            yield number, content


def numbered_rows(
    file: BinaryIO, limit: int, *, bits: bool, width: int | None = None
) -> Iterator[tuple[int, np.ndarray]]:
    """Each line's numbers, after any titles and headers. `bits` need no separator.

    A `width`, the length of a whole row, helps to tell titles and decimal commas.
    """
    titles: list[str] | None = []  # why each is no row; None once a row has come
    for number, line in numbered_lines(file, limit):
        cells: list[str] = []
        try:
            if cells := _split(line, bits, lone_decimals=not bits and width not in (None, 2)):
                row, titles = _parse(cells), None
                yield number, row
        except (ValueError, csv.Error) as error:
            if titles is None or len(titles) == _MOST_TITLE_LINES or not _is_title(cells, width):
                raise ValueError(f"line {number}: {error}") from None
            titles.append(f"line {number}: {error}")
    if titles:
        raise ValueError(titles[-1])


def format_rows(rows: np.ndarray, separator: str) -> bytes:
    return "".join(separator.join(map(str, row)) + "\n" for row in rows.tolist()).encode()


def format_bits(rows: np.ndarray, separator: str) -> bytes:
    text = np.full((len(rows), 2 * rows.shape[1]), ord(separator), np.uint8)
    text[:, 0::2] = rows + ord("0")
    text[:, -1] = ord("\n")
    return text.tobytes()


def separator_for(suffix: str) -> str:
    return {".csv": ",", ".tsv": "\t"}.get(suffix.lower(), " ")


def _split(line: str, bits: bool, lone_decimals: bool) -> list[str]:
    """The cells of a line. Where something else separates them, a comma is a decimal mark."""
    if "[" in line or line[-1] in "];":
        line = _ARRAY_SYNTAX.sub("", line).strip()
    if bits and re.fullmatch(r"[01 ]+", line):
        return list(line.replace(" ", ""))
    line = line.replace("\N{MINUS SIGN}", "-")
    separator = next((mark for mark in ";\t," if mark in line), None)
    if separator == "," and (
        re.search(r"\d\s+[-+\d]", line) or (lone_decimals and re.fullmatch(r"-?\d+,\d[^,.]*", line))
    ):
        separator = None
    if separator is None:
        cells = [cell.strip('"') for cell in line.split()] if '"' in line else line.split()
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.replace(",", ".") for cell in cells] if "," in line else cells


def _parse(cells: list[str]) -> np.ndarray:
    try:
        return np.array(cells, np.float64)
    except ValueError:
        cells = [_SPELLINGS.get(cell.strip().upper(), cell) for cell in cells]
    for column, cell in enumerate(cells, start=1):
        if not _is_number(cell):
            raise ValueError(
                f"value {column} is {cell[:20]!r}, not a number; start a remark with #"
            )
    return np.array(cells, np.float64)


def _is_title(cells: list[str], width: int | None) -> bool:
    """Whether a line has words, and too few numbers to be a row with a mistake in it."""
    others = [cell for cell in cells if not _is_number(cell)]
    numbers = len(cells) - len(others)
    if (numbers and len(cells) == width) or any(map(_NO_VALUE.fullmatch, others)):
        return False
    return 2 * numbers < (width or len(cells)) and any(map(_WORD.search, others))


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
