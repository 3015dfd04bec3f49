"""Using hundreds of shards with few file handles."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

_KEPT = 32
_SHORTAGES = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)


class Handles(contextlib.ExitStack):
    """The first files stay open until this closes, and the others are opened for each use."""

    def __init__(self, mode: str) -> None:
        super().__init__()
        self._mode, self._kept = mode, dict[Path, IO[bytes]]()

    @contextlib.contextmanager
    def opened(self, path: Path) -> Iterator[Any]:
        if path not in self._kept and len(self._kept) < _KEPT:
            self._kept[path] = self.enter_context(path.open(self._mode))
        if path in self._kept:
            yield self._kept[path]
        else:
            with path.open(self._mode) as file:
                yield file


def is_shortage(error: Exception) -> bool:
    """Whether the process ran out of handles or memory, which says nothing about a shard."""
    return isinstance(error, OSError) and error.errno in _SHORTAGES
