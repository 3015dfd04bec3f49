"""Writing several files so that none appears before all are whole."""

import contextlib
import errno
import functools
import operator
import os
import stat
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from torchpolar.runtime.files import atomic_write


@contextlib.contextmanager
def publish(
    paths: Sequence[Path], sources: Sequence[Path], replaceable: Collection[Path] = ()
) -> Iterator[list[BinaryIO]]:
    """Open files that take their names once the block has ended and all are on the disk.

    A new file gives the group and others no permission that one of its `sources` withholds.
    """
    _refuse_existing(paths, replaceable)
    allowed = stat.S_IRWXU | functools.reduce(
        operator.and_, (one.stat().st_mode for one in sources)
    )
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(atomic_write(path)) for path in paths]
        for partial in (Path(file.name) for file in files):
            with contextlib.suppress(OSError):  # not every file system has permissions
                partial.chmod(stat.S_IMODE(partial.stat().st_mode & allowed))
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
