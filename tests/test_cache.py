"""A damaged or full cache of kernels costs a compilation, and no more."""

import errno
import os

import numba
import pytest

from torchpolar.runtime.jit import compiled


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """A function that builds one kernel anew, as a new process would, and runs it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def hits():
        @compiled
        def shifted(value):
            return value + 0x1122334455

        assert shifted(1) == 0x1122334456
        return len(shifted.stats.cache_hits)

    return hits


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:50] + bytes(len(data) - 50)),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: data.replace(b"\x55\x44\x33\x22", b"\x54\x44\x33\x22")),
    ],
)
def test_a_damaged_cache_is_compiled_and_written_again(tmp_path, fresh_kernel, pattern, damage):
    assert fresh_kernel() == 0
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [fresh_kernel(), fresh_kernel()] == [0, 1]


def test_a_full_cache_costs_one_warning(tmp_path, fresh_kernel, monkeypatch):
    def full(source, target):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    with pytest.warns(UserWarning, match="cannot be cached .No space left") as caught:
        assert [fresh_kernel(), fresh_kernel()] == [0, 0]
    assert len(caught) == 1
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
