"""The lines above a table of numbers, and whether anything is lost by skipping them."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from torchpolar.formats.text_cells import is_number

_WORD = re.compile(r"(?<![\w.#/])[^\W\d]")
_NO_VALUE = re.compile(r"n/?a|null|none|missing", re.IGNORECASE)
_EMPTY = [""]  # a row of a table of one column


class Title(NamedTuple):
    number: int
    line: str
    cells: list[str]
    error: str  # why it is no row


def is_title(cells: list[str], width: int | None) -> bool:
    """Whether a line has words, and too few numbers to be a row with a mistake in it."""
    others = [cell for cell in cells if not is_number(cell)]
    numbers = len(cells) - len(others)
    if (numbers and len(cells) == width) or any(map(_NO_VALUE.fullmatch, others)):
        return False
    has_words = any(map(_WORD.search, others))
    return cells == _EMPTY or (has_words and 2 * numbers < (width or len(cells)))


def doubts_about(titles: list[Title], width: int, bits: bool) -> Iterator[str]:
    """Why these lines, above rows of this width, may matter. One that surely does is refused."""
    for title in titles:
        where, last = f"line {title.number}", title is titles[-1]
        if last and title.cells == _EMPTY:
            raise ValueError(title.error)
        if bits and width > 1 and width in map(len, re.findall("[01]+", title.line)):
            raise ValueError(f"{title.error}, or take the label off its row")
        names = [cell.strip() for cell in title.cells]
        are_words = all(_WORD.match(name) and not is_number(name) for name in names)
        if are_words and len(names) == width > 1:
            if _are_out_of_order(names):
                yield f"{where}: the columns' names are out of order, but columns count by place"
        elif re.search(r"\d", title.line):
            yield (
                f"{where}: {title.line[:40]!r} is skipped as a title, with its digits; start it "
                "with # if it is one"
            )
        elif last and len(names) == width + 1 and re.search("[,;\t]", title.line):
            yield f"{where}: it names {len(names)} columns, but only {width} hold values"


def _are_out_of_order(names: list[str]) -> bool:
    """Whether the names count, as b2, b1, b0 or x_a, x_c, x_b do, but not upwards."""
    numbers = [re.findall(r"\d{1,9}", name) for name in names]
    places: list[Any]
    if all(numbers):
        places = [[*map(int, found)] for found in numbers]
    else:
        places = [name[-1].lower() for name in names if name[:-1] == names[0][:-1]]
    return len(places) == len(names) > 2 and places != sorted(places)
