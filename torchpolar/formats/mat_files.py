"""Numeric arrays in MATLAB's .mat files, up to version 7. Nothing else in them is loaded."""

import contextlib
import io
import itertools
import math
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np
import scipy.io

from torchpolar.formats.mat_reader import numeric_variables
from torchpolar.runtime import arguments

MAX_VALUES, MAX_VARIABLES = 2**27, 2**12


def read_array(file: BinaryIO, variable: str | None, most: int = MAX_VALUES) -> np.ndarray:
    """The matrix of this name, or the only one in the file that is no scalar."""
    if not file.seekable():
        raise ValueError("a .mat file cannot be read from a pipe")
    listed = list(itertools.islice(numeric_variables(file), MAX_VARIABLES + 1))
    if len(listed) > MAX_VARIABLES:
        raise ValueError(f"it holds more than {MAX_VARIABLES} arrays; save the one that is wanted")
    arrays = {one.name: one for one in listed}
    names = [name for name, one in arrays.items() if math.prod(one.shape) > 1]
    if not arrays:
        raise ValueError("it holds no numeric array; take the array out of any struct or cell")
    if variable is None and len(names) != 1:
        raise ValueError(f"it holds {', '.join(arrays)}; choose one with variable=")
    name, shape, is_complex, read = arrays[
        arguments.choice("variable=", variable or names[0], arrays)
    ]
    if len(shape) != 2 or not 0 < math.prod(shape) <= most:
        raise ValueError(
            f"{name} must be a matrix of up to 2^{most.bit_length() - 1} values, and not empty; "
            f"got shape {list(shape)}"
        )
    if is_complex:
        raise ValueError(f"{name} must hold real numbers")
    return read()


def read_frames(
    file: BinaryIO, width: int, size: int, variable: str | None, frames_in: str | None
) -> Iterator[np.ndarray]:
    """Yield up to `size` frames at a time from the rows or columns of a matrix, or a vector."""
    array = read_array(file, variable)
    if frames_in is not None:
        in_rows = arguments.choice("frames_in=", frames_in, ("rows", "columns")) == "rows"
        array = array if in_rows else array.T
    elif 1 in array.shape and array.size % width == 0:
        array = array.reshape(-1, width)
    elif array.shape == (width, width):
        raise ValueError('the matrix is square; give frames_in="rows" or frames_in="columns"')
    elif len(array) == width:
        array = array.T
    if array.shape[1] != width:
        raise ValueError(f"expected frames of {width} values, got {len(array)} × {array.shape[1]}")
    for start in range(0, len(array), size):
        yield array[start : start + size]


def as_bytes(name: str, array: np.ndarray) -> bytes:
    """A file with one matrix, of doubles."""
    scipy.io.savemat(buffer := io.BytesIO(), {name: array.astype(np.float64)}, do_compression=True)
    return buffer.getvalue()


@contextlib.contextmanager
def frame_writer(file: BinaryIO, width: int) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that appends frames, which become the columns of `frames`."""
    chunks, values = [np.empty((0, width), np.int8)], 0

    def write(chunk: np.ndarray) -> None:
        nonlocal values
        if (values := values + chunk.size) > MAX_VALUES:
            raise ValueError("a .mat file takes up to 2^27 values; write .npy or .f32")
        chunks.append(chunk)

    yield write
    file.write(as_bytes("frames", np.concatenate(chunks).T))
