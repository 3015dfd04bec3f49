"""Files of bare little-endian numbers, frame after frame."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from torchpolar.formats import npy_frames

TYPES = {"f32": "<f4", "f64": "<f8", "int8": "i1", "uint8": "u1", "int16": "<i2"}
_FAR = 1e10  # from 1, as a factor
_MOST_FAR = 1 / 8


def read(file: BinaryIO, width: int, size: int, kind: str) -> Iterator[np.ndarray]:
    """Yield up to `size` frames at a time."""
    dtype, total = np.dtype(TYPES[kind]), 0
    while data := file.read(dtype.itemsize * width * size):
        if total == 0 and data.startswith(npy_frames.MAGIC):
            raise ValueError(f"it is a .npy file, not raw {dtype.name}; give --input-format npy")
        total += len(data)
        if len(data) % (dtype.itemsize * width):
            raise ValueError(
                f"{total} bytes are not whole frames of {width} {dtype.name} values; "
                "--input-format names another type"
            )
        yield np.frombuffer(data, dtype).reshape(-1, width)


@np.errstate(invalid="ignore")
def are_of_another_type(llr: np.ndarray) -> bool:
    """Whether these float32 LLRs look like the bytes of integers, doubles or text.

    Such bytes give exponents of any size, and round doubles give 0 for every other value. The
    largest magnitude does not count, since it may stand for known bits.
    """
    sizes = np.abs(llr).ravel()
    if not sizes[::2].any() and sizes[1::2].all():
        return True
    tiny, huge = (sizes > 0) & (sizes < 1 / _FAR), (sizes > _FAR) & (sizes < sizes.max())
    return bool((tiny | huge | np.isnan(sizes)).mean() > _MOST_FAR)
