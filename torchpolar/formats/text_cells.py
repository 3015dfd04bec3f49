"""The numbers of one line of text, and the marks within them."""

import csv
import re

import numpy as np

_SPELLINGS = {"TRUE": "1", "FALSE": "0"}
_GROUPED = re.compile(r"(?<![\w.,])[1-9]\d{0,2}([.,])\d{3}(?![\w.,])")
_UNGROUPED = re.compile(r"(?<![\w.,])\d{4}")
_SIGN_OF_GROUPING = {",": re.compile(r"[1-9.]"), ".": re.compile(r"\d{3}|,")}


def split(line: str, bits: bool, lone_decimals: bool) -> list[str]:
    """The cells of a line. Where something else separates them, a comma is a decimal mark."""
    if bits and (word := re.fullmatch(r'("?)([01 ]+)\1[,;]*', line)):
        return list(word[2].replace(" ", ""))
    line = line.replace("\N{MINUS SIGN}", "-")
    separator = next((mark for mark in ";\t," if mark in line), None)
    if separator == "," and (
        re.search(r"\d\s+[-+\d]", line) or (lone_decimals and re.fullmatch(r"-?\d+,\d[^,.]*", line))
    ):
        separator = None
    if separator is None:
        return [cell.strip('"') for cell in line.split()] if '"' in line else line.split()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def parse(cells: list[str]) -> np.ndarray:
    try:
        return np.array(cells, np.float64)
    except ValueError:
        pass
    for column, cell in enumerate(cells, start=1):
        if not cell.strip():
            raise ValueError(f"value {column} is empty")
        if not is_number(cell):
            raise ValueError(
                f"value {column} is {cell[:20]!r}, not a number; start a remark with #"
            )
    return np.array([_plain(cell) for cell in cells], np.float64)


def is_number(cell: str) -> bool:
    try:
        float(_plain(cell))
    except ValueError:
        return False
    return True


def _plain(cell: str) -> str:
    return _SPELLINGS.get(cell.strip().upper(), cell.replace(",", "."))


class Thousands:
    """Finds 2,826 beside 973, where no number such as 0,5 or 1000 shows a decimal comma."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}  # for each mark, the first such number
        self._decimal: set[str] = set()
        self._doubted: set[str] = set()

    def see(self, number: int, cells: list[str]) -> None:
        text = " ".join(cells)
        others = text
        if any(mark in text and mark not in self._decimal for mark in ".,"):
            for found in _GROUPED.finditer(text):
                self._first.setdefault(found[1], (number, found[0]))
            others = _GROUPED.sub("", text)
        elif self._decimal:
            return
        for mark, sign in _SIGN_OF_GROUPING.items():
            if mark in others or _UNGROUPED.search(others):
                self._decimal.add(mark)
            elif sign.search(others):
                self._doubted.add(mark)

    def finish(self) -> None:
        for mark, (number, cell) in self._first.items():
            if mark in self._doubted - self._decimal:
                raise ValueError(
                    f"line {number}: the mark in {cell} may part thousands or decimals; save the "
                    "numbers without thousands separators, or with more decimals"
                )
