"""Numba's disk cache, made safe against races, damage and a full disk."""

import contextlib
import functools
import hashlib
import io
import warnings
from collections.abc import Hashable, Iterator
from pathlib import Path

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler import CompileResult

_DIGEST_BYTES = 32


def harden(cache: FunctionCache) -> None:
    """Change the cache of one kernel, so that a fault in it costs a compilation and no more."""
    cache._cache_file.__class__ = _CheckedFiles
    save = cache.save_overload

    def save_if_possible(signature: Hashable, compiled: CompileResult) -> None:
        try:
            save(signature, compiled)
        except OSError as error:
            _warn_once(error.strerror)

    cache.save_overload = save_if_possible


@functools.cache
def _warn_once(cause: str) -> None:
    warnings.warn(
        f"compiled kernels cannot be cached ({cause}), so each process compiles them again; "
        "NUMBA_CACHE_DIR chooses another folder",
        stacklevel=1,
    )


class _CheckedFiles(IndexDataCacheFile):
    """Each file ends with its SHA-256, since damaged machine code would crash or answer wrongly.

    A file that fails counts as absent, and is written again.
    """

    def save(self, key: Hashable, data: object) -> None:
        """Numba numbers a kernel's variants, so two processes could give two of them one file."""
        self._variant = hashlib.sha256(repr(key).encode()).hexdigest()[:12]
        super().save(key, data)

    def _data_name(self, number: int) -> str:
        return super()._data_name(number).removesuffix("nbc") + f"{self._variant}.nbc"

    def _load_index(self) -> dict[Hashable, str]:
        return super()._load_index() if _is_sound(self._index_path) else {}

    def _load_data(self, name: str) -> object:
        return super()._load_data(name) if _is_sound(self._data_path(name)) else None

    @contextlib.contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_sound(path: str) -> bool:
    try:
        data = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(data[:-_DIGEST_BYTES]).digest() == data[-_DIGEST_BYTES:]
