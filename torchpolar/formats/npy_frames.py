"""Streaming NumPy's .npy files. Object arrays are refused, so nothing is unpickled."""

import contextlib
import math
from collections.abc import Callable, Iterator
from tokenize import TokenError
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

MAGIC = b"\x93NUMPY"


def _read_header(file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        old = npy.read_magic(file) == (1, 0)
        shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
            file
        )
    except (ValueError, SyntaxError, TokenError, RecursionError, MemoryError) as error:
        raise ValueError(f"not a .npy file ({error})") from None
    if dtype.kind not in "biuf":
        raise ValueError(f"the array must hold real numbers, got dtype {dtype}")
    return shape, fortran, dtype


def read_all(file: BinaryIO) -> np.ndarray:
    """A whole vector or matrix, from a file that is known to be small."""
    shape, fortran, dtype = _read_header(file)
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise ValueError(f"the array must be a vector or a matrix, got shape {list(shape)}")
    if len(data := file.read()) != math.prod(shape) * dtype.itemsize:
        raise ValueError(f"{len(data)} bytes are not the shape {list(shape)} of its header")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def read(file: BinaryIO, width: int, size: int) -> Iterator[np.ndarray]:
    """Yield up to `size` frames at a time of an array `[..., width]`, or of a flat one."""
    shape, fortran, dtype = _read_header(file)
    frames, rest = divmod(math.prod(shape), width)
    if not shape or min(shape) < 0 or rest or (len(shape) > 1 and shape[-1] != width):
        raise ValueError(f"the array must have shape [..., {width}], got {list(shape)}")
    cut_short = ValueError(f"the file ends before the {frames} frames that its header announces")
    if fortran and len(shape) > 1 and frames:
        if not file.seekable():
            raise ValueError("an array in Fortran order cannot be read from a pipe")
        offset = file.tell()
        if file.seek(0, 2) < offset + frames * width * dtype.itemsize:
            raise cut_short
        mapped = np.memmap(file, dtype, "r", offset, shape, "F")
        for start in range(0, frames, size):
            yield mapped[np.unravel_index(np.arange(start, min(start + size, frames)), shape[:-1])]
        return
    for start in range(0, frames, size):
        wanted = min(size, frames - start) * width * dtype.itemsize
        if len(data := file.read(wanted)) < wanted:
            raise cut_short
        yield np.frombuffer(data, dtype).reshape(-1, width)
    if file.read(1):
        raise ValueError("more data follows the array; save all frames as one array")


@contextlib.contextmanager
def writer(file: BinaryIO, width: int, dtype: str) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that appends frames, and count them in the header at the end."""
    if not file.seekable():
        raise ValueError("npy cannot be written to a pipe; name a file, or use text or f32")
    frames, start = 0, file.tell()

    def write_header() -> None:
        # NumPy pads the header, so that its length does not depend on the first dimension.
        header = {"descr": dtype, "fortran_order": False, "shape": (frames, width)}
        npy.write_array_header_1_0(file, header)

    def write(chunk: np.ndarray) -> None:
        nonlocal frames
        frames += len(chunk)
        file.write(chunk.astype(dtype, copy=False).tobytes())

    write_header()
    yield write
    file.seek(start)
    write_header()
