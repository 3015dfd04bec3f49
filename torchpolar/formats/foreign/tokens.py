"""Files that are a sequence of words, wherever the lines break."""

import io
from collections.abc import Iterator
from typing import BinaryIO

from torchpolar.formats.text_rows import numbered_lines

MAX_LINE = 2**25  # characters; 2^20 indices as numpy.savetxt writes them fit


def as_file(data: bytes) -> BinaryIO:
    return io.BufferedReader(io.BytesIO(data))


class Tokens:
    """Reads words one by one. An error names the line and what was expected there."""

    def __init__(self, data: bytes) -> None:
        lines = numbered_lines(as_file(data), MAX_LINE)
        self._words: Iterator[tuple[int, str]] = (
            (number, word) for number, line in lines for word in line.split()
        )
        self._line = 1

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self._line}: {cause}")

    def word(self, what: str) -> str:
        self._line, word = next(self._words, (self._line, ""))
        if not word:
            raise self.error(f"the file ends before {what}")
        return word

    def integer(self, what: str, low: int, high: int) -> int:
        word = self.word(what)
        if not (word.isdecimal() and len(word) < 20 and low <= int(word) <= high):
            raise self.error(f"{what} must be an integer from {low} to {high}, got {word[:20]!r}")
        return int(word)

    def integers(self, what: str, count: int, low: int, high: int) -> list[int]:
        return [self.integer(what, low, high) for _ in range(count)]

    def distinct(self, what: str, count: int, length: int) -> list[int]:
        """Different indices below `length`."""
        found: dict[int, None] = {}
        for _ in range(count):
            if (index := self.integer(what, 0, length - 1)) in found:
                raise self.error(f"{index} comes twice as {what}")
            found[index] = None
        return list(found)

    def finish(self, padding: str | None = None) -> None:
        """Refuse whatever is left."""
        for self._line, word in self._words:  # noqa: B020
            if word != padding:
                raise self.error(f"{word[:20]!r} follows what should be the end of the file")


def as_lines(*lines: object) -> bytes:
    """A line for each value, or for each list of values."""
    spelt = (" ".join(map(str, line)) if isinstance(line, list) else str(line) for line in lines)
    return "".join(line + "\n" for line in spelt).encode()
