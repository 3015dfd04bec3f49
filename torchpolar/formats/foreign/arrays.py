"""A vector or a matrix of whole numbers, in text, a .mat file or a .npy file."""

import io
from pathlib import Path

import numpy as np

from torchpolar.formats import mat_files, npy_frames, text_rows
from torchpolar.formats.foreign.tokens import as_file
from torchpolar.runtime.files import MAX_DOCUMENT_BYTES

_LARGEST = 2**31


class Source:
    """A file's name and content, and the variable to take from it if it is a .mat file."""

    def __init__(self, path: Path, data: bytes, variable: str | None = None) -> None:
        self.path, self.data, self.variable = path, data, variable
        if variable is not None and path.suffix.lower() != ".mat":
            raise ValueError("variable= applies to .mat files only")

    def rows(self, *, bits: bool) -> list[tuple[str, np.ndarray]]:
        """Each row, after the words that say where it is."""
        file, suffix = as_file(self.data), self.path.suffix.lower()
        if suffix in (".mat", ".npy"):
            mat = suffix == ".mat"
            array = mat_files.read_array(file, self.variable) if mat else npy_frames.read_all(file)
            rows = array.reshape(1, -1) if array.ndim < 2 or 1 in array.shape[1:] else array
            found = [(f"row {number}", row) for number, row in enumerate(rows, start=1)]
        else:
            lines = text_rows.numbered_rows(file, MAX_DOCUMENT_BYTES + 1, bits=bits)
            found = [(f"line {number}", row) for number, row in lines]
        if not found or not found[0][1].size:
            raise ValueError("it holds no numbers")
        values = np.concatenate([row for _, row in found]).astype(np.float32 if bits else float)
        wrong = (values != values.round()) | (values < 0) | (values > (1 if bits else _LARGEST))
        if wrong.any():
            row = np.searchsorted(np.cumsum([len(row) for _, row in found]), wrong.argmax() + 1)
            expected = "0 or 1" if bits else "an index"
            raise ValueError(f"{found[row][0]}: {values[wrong.argmax()]:g} is not {expected}")
        return found

    def vector(self, *, bits: bool) -> np.ndarray:
        """All the values, row after row. Two columns whose first counts the rows are the second."""
        rows = [row for _, row in self.rows(bits=bits)]
        values = np.concatenate(rows).astype(np.int64)
        in_pairs = len(rows) > 2 and all(len(row) == 2 for row in rows)
        if in_pairs and values[0] < 2 and (np.diff(values[::2]) == 1).all():
            return values[1::2]
        return values

    def matrix(self) -> np.ndarray:
        """A matrix of bits."""
        rows = self.rows(bits=True)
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
