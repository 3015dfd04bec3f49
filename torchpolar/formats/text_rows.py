"""Rows of numbers in text, as people, spreadsheets and MATLAB save them.

A line that is skipped is blank, a comment or mere words, or else a warning names it.
"""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from torchpolar.formats import text_cells
from torchpolar.formats.text_titles import Title, doubts_about, is_title

_MOST_TITLE_LINES = 16
# But not 50%, a spreadsheet's #DIV/0! or #N/A, or Visual C's 1.#INF:
_COMMENT = re.compile(r"(?<![^\s;\]])%.*|(?<!\d\.)#(?!N/A|[A-Z/0]+[!?]).*")
_OPENING = re.compile(r"(?:(\w+)\s*=\s*)?\[[\s\[]*")
_CLOSING = re.compile(r"(?<!\])\]*+[;,]?$")
_ROW_END = re.compile(r";|\]\s*+,?\s*+\[")


def numbered_lines(file: BinaryIO, limit: int) -> Iterator[tuple[int, str]]:
    """The lines that hold more than a comment, with their numbers. None may reach `limit`."""
    wide = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # type: ignore[attr-defined]
    with io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", errors="replace") as text:
        for number, line in enumerate(iter(lambda: text.readline(limit), ""), start=1):
            if len(line) == limit:
                raise ValueError(f"line {number}: it is longer than {limit} characters")
            content = _COMMENT.sub("", line) if "#" in line or "%" in line else line
            if content.strip():
                yield number, content


def numbered_rows(
    file: BinaryIO, name: object, limit: int, *, bits: bool, width: int | None = None
) -> Iterator[tuple[int, np.ndarray]]:
    """Each row with its line's number, after any titles and headers. `bits` need no separator.

    A `width`, the length of a whole row, helps to tell titles and decimal commas. Warnings start
    with the file's `name`.
    """
    titles: list[Title] = []
    thousands, started = text_cells.Thousands(), False
    for number, line in _without_brackets(numbered_lines(file, limit), name):
        cells: list[str] = []
        try:
            cells = text_cells.split(line, bits, not bits and width not in (None, 2))
            row = text_cells.parse(cells)
        except (ValueError, csv.Error) as error:
            if started or len(titles) == _MOST_TITLE_LINES or not is_title(cells, width):
                raise ValueError(f"line {number}: {error}") from None
            titles.append(Title(number, line, cells, f"line {number}: {error}"))
            continue
        if cells:
            for doubt in doubts_about(titles, len(row), bits):
                warn(name, doubt)
            titles.clear()
            if not bits:
                thousands.see(number, cells)
            started = True
            yield number, row
    if titles:
        raise ValueError(titles[-1].error)
    thousands.finish()


def warn(name: object, doubt: str) -> None:
    """Say what a reader made of a file that may mean something else."""
    warnings.warn(f"{name}: {doubt}", stacklevel=2)


def format_rows(rows: np.ndarray, separator: str) -> bytes:
    return "".join(separator.join(map(str, row)) + "\n" for row in rows.tolist()).encode()


def format_bits(rows: np.ndarray, separator: str) -> bytes:
    text = np.full((len(rows), 2 * rows.shape[1]), ord(separator), np.uint8)
    text[:, 0::2] = rows + ord("0")
    text[:, -1] = ord("\n")
    return text.tobytes()


def separator_for(suffix: str) -> str:
    return {".csv": ",", ".tsv": "\t"}.get(suffix.lower(), " ")


def _without_brackets(lines: Iterator[tuple[int, str]], name: object) -> Iterator[tuple[int, str]]:
    """The rows within `x = [1 2; 3 4];` and `[[1, 2], [3, 4]]`, and the other lines."""
    opened, arrays = 0, 0  # the line of the bracket that is open; how many had a name
    for number, line in lines:
        line = line.strip()
        if "[" in line and (opening := _OPENING.match(line)):
            opened, line = number, line[opening.end() :]
            if opening[1] and (arrays := arrays + 1) == 2:
                warn(name, f"line {number}: the array {opening[1]} is read as more of the first")
        bare = _CLOSING.sub("", line) if opened or line[-1] in "];" else line
        for row in _ROW_END.split(bare) if opened else [bare]:
            if row := row.strip():
                yield number, row
        if "]" in line:
            opened = 0
    if opened:
        raise ValueError(f"line {opened}: its [ is never closed; is the file cut short?")
