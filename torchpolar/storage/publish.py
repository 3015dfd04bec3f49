"""Writing several files so that none appears before all are whole."""

import contextlib
import errno
import functools
import operator
import os
import stat
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

from torchpolar.runtime.files import staged
from torchpolar.storage.handles import Handles

Append: TypeAlias = Callable[[bytes | memoryview], None]


@contextlib.contextmanager
def publish(
    paths: Sequence[Path], sources: Sequence[Path], replaceable: Collection[Path] = ()
) -> Iterator[list[Append]]:
    """Yield a function that appends to each file. They take their names once all are on the disk.

    A new file gives the group and others no permission that one of its `sources` withholds.
    """
    _refuse_existing(paths, replaceable)
    allowed = stat.S_IRWXU | functools.reduce(
        operator.and_, (one.stat().st_mode for one in sources)
    )
    with contextlib.ExitStack() as stack:
        partials = [stack.enter_context(staged(path)) for path in paths]
        for partial in partials:
            partial.touch(exist_ok=False)
            with contextlib.suppress(OSError):  # not every file system has permissions
                partial.chmod(stat.S_IMODE(partial.stat().st_mode & allowed))
        with Handles("r+b") as handles:  # "ab" would start a deleted file again, without its head
            yield [functools.partial(_append, handles, partial) for partial in partials]
            for partial in partials:
                with handles.opened(partial) as file:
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


def _append(handles: Handles, path: Path, data: bytes | memoryview) -> None:
    with handles.opened(path) as file:
        file.seek(0, os.SEEK_END)
        file.write(data)


def _refuse_existing(paths: Sequence[Path], replaceable: Collection[Path]) -> None:
    for path in paths:
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is not a regular file, so it cannot be replaced whole")
        if os.path.lexists(path) and path not in replaceable:
            raise FileExistsError(errno.EEXIST, "exists, and is not overwritten unasked", str(path))
