"""The layout of .mat files, levels 4 and 5. Each size is checked before it is believed.

SciPy's reader is not used, since one damaged byte can crash it.
"""

import functools
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8", 16: "u1"}
_OLD_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED = 14, 15
_SPARSE, _DOUBLE, _SINGLE, _LAST_INTEGER = 5, 6, 7, 15
_LOGICAL, _COMPLEX = 0x200, 0x800
_MAX_NAME, _MAX_AXES, _PIECE = 2**12, 64, 2**16


class Variable(NamedTuple):
    """A numeric array. `read` takes memory in proportion to `shape`, so check that first."""

    name: str
    shape: tuple[int, ...]
    is_complex: bool
    read: Callable[[], np.ndarray]


def numeric_variables(file: BinaryIO) -> Iterator[Variable]:
    length = file.seek(0, 2)
    file.seek(0)
    header = file.read(128)
    if 0 in header[:4]:
        return _level_4(file, length)
    order = {b"IM": "<", b"MI": ">"}.get(header[126:], "")
    _require(bool(order), "it has no header")
    if struct.unpack(order + "H", header[124:126])[0] >> 8 == 2:
        raise ValueError("it is a .mat file of version 7.3; save it with the option -v7")
    return _level_5(file, length, order)


def _require(condition: bool | np.bool_, cause: str) -> None:
    if not condition:
        raise ValueError(f"not a whole, binary .mat file: {cause}")


class _Span:
    """Reads a part of the file in order, and inflates it if it is compressed."""

    def __init__(self, file: BinaryIO, start: int, end: int, order: str, packed: bool = False):
        self._file, self._at, self._end, self._order = file, start, end, order
        self._inflater = zlib.decompressobj() if packed else None

    def integers(self, count: int) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}{count}I", self.take(4 * count))

    def take(self, count: int) -> bytearray:
        data = bytearray()
        while len(data) < count:
            _require(bool(piece := self._piece(count - len(data))), "an array is cut short")
            data += piece
        return data

    def element(self, most: int, as_bytes: bool = False) -> np.ndarray:
        """The next tagged vector, of up to `most` numbers."""
        (tag,) = self.integers(1)
        kind, small = tag & 0xFFFF, tag >> 16
        size = small or self.integers(1)[0]
        _require(kind in _TYPES, f"an array has the unknown type {kind}")
        dtype = np.dtype(self._order + _TYPES[kind])
        _require(small <= 4 and size <= most * dtype.itemsize, "an array is longer than its shape")
        dtype = np.dtype("u1") if as_bytes and size <= most else dtype
        _require(size % dtype.itemsize == 0, "an array ends within a number")
        data = self.take(4 if small else size + -size % 8)
        return np.frombuffer(data, dtype, size // dtype.itemsize)

    def finish(self) -> None:
        """Reach the checksum of compressed data."""
        _require(self._inflater is None or not self._piece(1), "data follows an array")

    def _piece(self, most: int) -> bytes:
        if self._inflater is None:
            return self._stored(min(most, _PIECE))
        while not self._inflater.eof:
            stored = self._inflater.unconsumed_tail or self._stored(_PIECE)
            try:
                if (piece := self._inflater.decompress(stored, most)) or not stored:
                    return piece
            except zlib.error:
                _require(False, "its compressed data is damaged")
        return b""

    def _stored(self, most: int) -> bytes:
        self._file.seek(self._at)
        self._at += len(data := self._file.read(min(most, self._end - self._at)))
        return data


def _level_5(file: BinaryIO, length: int, order: str) -> Iterator[Variable]:
    end = 128
    while end < length:
        kind, size = _Span(file, end, length, order).integers(2)
        start, end = end + 8, end + 8 + size
        _require(end <= length, "an array is cut short")
        span = _Span(file, start, end, order, packed=kind == _COMPRESSED)
        kind = span.integers(2)[0] if kind == _COMPRESSED else kind
        _require(kind == _MATRIX, f"a variable has the unknown type {kind}")
        _, _, flags, room = span.integers(4)
        if _SPARSE <= flags & 0xFF <= _LAST_INTEGER:
            shape = span.element(_MAX_AXES)
            _require(shape.dtype.kind != "f" and (shape >= 0).all(), "a shape is damaged")
            read = functools.partial(_values, span, sizes := tuple(shape.tolist()), flags, room)
            if name := span.element(_MAX_NAME).tobytes().decode("latin-1"):
                yield Variable(name, sizes, bool(flags & _COMPLEX), read)


def _values(span: _Span, shape: tuple[int, ...], flags: int, room: int) -> np.ndarray:
    """MATLAB packs whole doubles as integers, so the class gives the type."""
    count, logical = math.prod(shape), bool(flags & _LOGICAL)
    floats = {_SPARSE: np.float64, _DOUBLE: np.float64, _SINGLE: np.float32}
    if flags & 0xFF != _SPARSE:
        values = span.element(count)
        _require(len(values) == count, "an array is shorter than its shape")
        array = values.reshape(shape, order="F")
    else:
        room = max(1, min(room, count + _PIECE))
        rows, starts = span.element(room), span.element(shape[1] + 1).astype(np.int64)
        values = span.element(room, as_bytes=logical)  # MATLAB tags these bytes as doubles
        steps = np.diff(starts)
        sound = len(steps) == shape[1] > 0 and starts[0] == 0 and (starts >= 0).all()
        sound = sound and steps.min() >= 0 and starts[-1] <= min(len(rows), len(values))
        _require(sound, "a sparse matrix is damaged")
        columns = np.arange(shape[1]).repeat(steps)
        array = _dense(shape, rows[: len(columns)], columns, values[: len(columns)])
    span.finish()
    return array if logical else array.astype(floats.get(flags & 0xFF, array.dtype), copy=False)


def _level_4(file: BinaryIO, length: int) -> Iterator[Variable]:
    end = 0
    while end < length:
        order = "<" if _Span(file, end, length, "<").integers(1)[0] < 1000 else ">"
        span = _Span(file, end, length, order)
        code, rows, columns, imaginary, letters = span.integers(5)
        precision, kind = divmod(code - 1000 * (order == ">"), 10)
        known = 0 <= precision < len(_OLD_TYPES) and kind < 3 and imaginary < 2
        _require(known and 0 < letters <= _MAX_NAME, "it has no header")
        name = span.take(letters).rstrip(b"\0").decode("latin-1")
        dtype, start = np.dtype(order + _OLD_TYPES[precision]), end + 20 + letters
        end = start + rows * columns * dtype.itemsize * (1 + (imaginary and kind != 2))
        _require(end <= length, "an array is cut short")
        read = functools.partial(_table, _Span(file, start, end, order), rows, columns, dtype)
        if kind == 0:
            yield Variable(name, (rows, columns), bool(imaginary), read)
        elif kind == 2:  # rows of (row, column, value) from 1, and last the shape
            _require(rows > 0 and columns in (3, 4), "a sparse matrix is damaged")
            table = read().astype(np.float64)
            _require((abs(table[:, :2] - 2**30) <= 2**30).all(), "a shape is damaged")
            shape, entries = tuple(map(int, table[-1, :2])), table[:-1, :3] - [1, 1, 0]
            yield Variable(name, shape, columns == 4, functools.partial(_dense, shape, *entries.T))


def _table(span: _Span, rows: int, columns: int, dtype: np.dtype) -> np.ndarray:
    data = span.take(rows * columns * dtype.itemsize)
    return np.frombuffer(data, dtype).reshape(columns, rows).T


def _dense(
    shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray, values: np.ndarray
) -> np.ndarray:
    inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    _require(inside.all(), "a sparse matrix has an entry outside its shape")
    array = np.zeros(shape, values.dtype.newbyteorder("="))
    np.add.at(array, (rows.astype(np.int64), columns.astype(np.int64)), values)
    return array
