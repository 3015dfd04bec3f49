"""A vector or a matrix of whole numbers, in text, a .mat file or a .npy file."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from torchpolar.algebra.matrices import MAX_SIDE
from torchpolar.codes.polar import MAX_LENGTH
from torchpolar.formats import mat_files, npy_frames, text_rows
from torchpolar.formats.foreign.tokens import MAX_LINE, as_file

_LARGEST = 2**31


class Source:
    """A file's name and content, and the variable to take from it if it is a .mat file."""

    def __init__(self, path: Path, data: bytes, variable: str | None = None) -> None:
        self.path, self.data, self.variable = path, data, variable
        if variable is not None and path.suffix.lower() != ".mat":
            raise ValueError("variable= applies to .mat files only")

    def rows(self, *, bits: bool, most: int) -> list[tuple[str, np.ndarray]]:
        """Each row, after the words that say where it is. They may hold `most` values in all."""
        found, count = [], 0
        for place, row in self._rows(bits):
            found.append((place, row))
            if (count := count + len(row)) > most or len(found) > MAX_LENGTH:
                raise ValueError(
                    f"{place}: a list may have up to 2^20 entries, and a matrix, which needs "
                    f"format=, up to {MAX_SIDE} × {MAX_SIDE}"
                )
        if not found:
            raise ValueError("it holds no numbers")
        values = np.concatenate([row for _, row in found]).astype(np.float32 if bits else float)
        wrong = (values != values.round()) | (values < 0) | (values > (1 if bits else _LARGEST))
        if wrong.any():
            row = np.searchsorted(np.cumsum([len(row) for _, row in found]), wrong.argmax() + 1)
            expected = "0 or 1" if bits else "an index"
            raise ValueError(f"{found[row][0]}: {values[wrong.argmax()]:g} is not {expected}")
        return found

    def _rows(self, bits: bool) -> Iterator[tuple[str, np.ndarray]]:
        file, suffix = as_file(self.data), self.path.suffix.lower()
        if suffix not in (".mat", ".npy"):
            lines = text_rows.numbered_rows(file, MAX_LINE, bits=bits)
            return ((f"line {number}", row) for number, row in lines)
        if suffix == ".mat":
            array = mat_files.read_array(file, self.variable, MAX_SIDE**2)
        else:
            array = npy_frames.read_all(file)
        rows = array.reshape(1, -1) if array.ndim < 2 or 1 in array.shape[1:] else array
        return ((f"row {number}", row) for number, row in enumerate(rows, start=1))

    def vector(self, *, bits: bool) -> np.ndarray:
        """All the values, row after row. Two columns whose first counts the rows are the second."""
        rows = [row for _, row in self.rows(bits=bits, most=2 * MAX_LENGTH)]
        values = np.concatenate(rows).astype(np.int64)
        in_pairs = len(rows) > 2 and all(len(row) == 2 for row in rows)
        if in_pairs and values[0] < 2 and (np.diff(values[::2]) == 1).all():
            return values[1::2]
        return values

    def matrix(self) -> np.ndarray:
        """A matrix of bits."""
        rows = self.rows(bits=True, most=MAX_SIDE**2)
        width = len(rows[0][1])
        for place, row in rows:
            if len(row) != width:
                raise ValueError(f"{place} has {len(row)} values, but {rows[0][0]} has {width}")
        return np.array([row for _, row in rows], np.int8)


def as_bytes(path: Path, name: str, array: np.ndarray) -> bytes:
    """The content for a file of this name. A vector becomes a column."""
    if not array.size:
        raise ValueError(f"this code's {name} is empty, so the file would be too")
    rows, suffix = array.reshape(len(array), -1), path.suffix.lower()
    if suffix == ".mat":
        return mat_files.as_bytes(name, rows)
    if suffix == ".npy":
        np.save(buffer := io.BytesIO(), array)
        return buffer.getvalue()
    as_text = text_rows.format_bits if array.dtype == np.int8 else text_rows.format_rows
    return as_text(rows, text_rows.separator_for(suffix))
