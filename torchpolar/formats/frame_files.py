"""Bits, symbols and LLRs in files, read and written a chunk of frames at a time."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from torchpolar.formats import mat_files, npy_frames, text_frames, text_rows
from torchpolar.runtime import arguments
from torchpolar.runtime.files import atomic_write, blame

FORMATS = ("npy", "f32", "text", "mat")
_BY_SUFFIX = {".npy": "npy", ".f32": "f32", ".bin": "f32", ".raw": "f32"}
_BY_SUFFIX |= {".txt": "text", ".csv": "text", ".tsv": "text", ".mat": "mat"}
_CHUNK_VALUES = 2**20
STANDARD_STREAM = "-"


def _format_of(path: str, stated: str | None, option: str) -> str:
    if stated is not None:
        return arguments.choice(option, stated, FORMATS)
    suffix = ".txt" if path == STANDARD_STREAM else Path(path).suffix.lower()
    if suffix not in _BY_SUFFIX:
        raise ValueError(
            f"cannot tell the format of {path}: end its name in {', '.join(_BY_SUFFIX)}, "
            f"or give {option}"
        )
    return _BY_SUFFIX[suffix]


def read_frames(
    path: str,
    width: int,
    stated: str | None,
    *,
    order: int | None,
    variable: str | None = None,
    frames_in: str | None = None,
) -> Iterator[np.ndarray]:
    """Yield chunks `[frames, width]` of symbols below `order`, or with None of LLRs."""
    kind, count = _format_of(path, stated, "--input-format"), 0
    if kind != "mat" and (variable or frames_in):
        raise ValueError("variable= and frames_in= apply to .mat files only")
    size = max(1, _CHUNK_VALUES // width)
    with contextlib.ExitStack() as stack:
        piped = path == STANDARD_STREAM
        file = sys.stdin.buffer if piped else stack.enter_context(Path(path).open("rb"))
        stack.enter_context(blame("standard input" if piped else path))
        if kind == "text":
            chunks = text_frames.read(file, width, size, order)
        elif kind == "mat":
            chunks = mat_files.read_frames(file, width, size, variable, frames_in)
        else:
            chunks = (npy_frames.read if kind == "npy" else _read_raw)(file, width, size)
        for chunk in chunks:
            if count == 0 and order is None and kind in ("text", "mat") and _are_bits(chunk):
                raise ValueError("it holds only 0 and 1, so bits rather than LLRs; write 1 - 2*bit")
            yield _checked(chunk, count, order)
            count += len(chunk)
        if count == 0:
            raise ValueError("it holds no frames")


def _read_raw(file: BinaryIO, width: int, size: int) -> Iterator[np.ndarray]:
    total = 0
    while data := file.read(4 * width * size):
        if total == 0 and data.startswith(npy_frames.MAGIC):
            raise ValueError("it is a .npy file, not raw float32; give --input-format npy")
        total += len(data)
        if len(data) % (4 * width):
            raise ValueError(f"{total} bytes are not whole frames of {width} float32 values")
        yield np.frombuffer(data, "<f4").reshape(-1, width)


def _are_bits(chunk: np.ndarray) -> bool:
    return bool(np.isin(chunk, (0, 1)).all() and chunk.any())


def _checked(chunk: np.ndarray, first: int, order: int | None) -> np.ndarray:
    if order is None and chunk.dtype.kind != "f":
        raise ValueError(f"LLRs must be floats, got {chunk.dtype}; are these bits?")
    bad = np.isnan(chunk) if order is None else ~np.isin(chunk, np.arange(order))
    if bad.any():
        frame, position = np.argwhere(bad)[0]
        symbol = "a bit" if order == 2 else f"a symbol of GF({order})"
        found = f"{chunk[frame, position]:g}, which is not {symbol}," if order else "NaN"
        raise ValueError(f"frame {first + frame} holds {found} at position {position}")
    return chunk if order is None else chunk.astype(np.int8 if order == 2 else np.int32)


@contextlib.contextmanager
def frame_writer(
    path: str, width: int, stated: str | None, order: int
) -> Iterator[Callable[[np.ndarray], object]]:
    """Yield a function that appends frames of symbols. A file appears only once it is whole."""
    kind = _format_of(path, stated, "--output-format")
    piped = path == STANDARD_STREAM
    with contextlib.nullcontext(sys.stdout.buffer) if piped else atomic_write(path) as file:
        if kind == "npy":
            with npy_frames.writer(file, width, "|i1" if order == 2 else "<i4") as write:
                yield write
        elif kind == "mat":
            with mat_files.frame_writer(file, width) as write:
                yield write
        elif kind == "f32":
            yield lambda chunk: file.write(chunk.astype("<f4").tobytes())
        else:
            separator = text_rows.separator_for(Path(path).suffix)
            as_text = text_rows.format_bits if order == 2 else text_rows.format_rows
            yield lambda chunk: file.write(as_text(chunk, separator))
        file.flush()
