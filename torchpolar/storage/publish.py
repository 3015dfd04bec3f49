"""Writing several files so that none appears before all are whole."""

import contextlib
import errno
import os
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from torchpolar.runtime.files import atomic_write


@contextlib.contextmanager
def publish(paths: Sequence[Path], replaceable: Collection[Path] = ()) -> Iterator[list[BinaryIO]]:
    """Open files that take their names once the block has ended and all are on the disk."""
    _refuse_existing(paths, replaceable)
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(atomic_write(path)) for path in paths]
        yield files
        for file in files:
            file.flush()
            os.fsync(file.fileno())
        _refuse_existing(paths, replaceable)
    for folder in {path.resolve().parent for path in paths}:
        with contextlib.suppress(OSError):  # not every system can open or flush a folder
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _refuse_existing(paths: Sequence[Path], replaceable: Collection[Path]) -> None:
    for path in paths:
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is not a regular file, so it cannot be replaced whole")
        if os.path.lexists(path) and path not in replaceable:
            raise FileExistsError(errno.EEXIST, "exists, and is not overwritten unasked", str(path))
