"""Shards with few file handles, and on a system that cannot replace an open file."""

import contextlib
import errno
import os
from pathlib import Path

import numpy as np
import psutil
import pytest

from torchpolar.storage import ReedSolomonStripes, protect, repair, verify
from torchpolar.storage.publish import publish

DATA = np.random.default_rng(0).bytes(50_000)


@pytest.fixture
def original(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("torchpolar.storage.split.MAX_BLOCK_BYTES", 64)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    Path("file").write_bytes(DATA)
    return "file"


@contextlib.contextmanager
def spare_handles(count):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (psutil.Process().num_fds() + count, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)


def spoil(path):
    path.write_bytes(path.read_bytes()[:-1])


def test_more_shards_than_file_handles(original):
    with spare_handles(80):
        paths = protect(original, "shards", ReedSolomonStripes(255, 200))
        sound = [path.read_bytes() for path in paths]
        assert verify("shards").intact
        for path in paths[170:225]:
            spoil(path)
        assert len(repair("shards", "back", rewrite=True).rewritten) == 55
    assert Path("back").read_bytes() == DATA
    assert [path.read_bytes() for path in paths] == sound


@pytest.mark.parametrize("allowed", [2, 9])  # among the headers, and among the blocks
def test_running_out_of_handles_is_not_a_loss_of_data(original, monkeypatch, allowed):
    protect(original, "shards", ReedSolomonStripes(7, 4))
    opened, real = [], Path.open

    def scarce(path, *given):
        opened.append(path)
        if len(opened) > allowed:
            raise OSError(errno.EMFILE, "Too many open files", str(path))
        return real(path, *given)

    monkeypatch.setattr(Path, "open", scarce)
    with pytest.raises(OSError, match="Too many open files") as caught:
        verify("shards")
    assert caught.value.errno == errno.EMFILE


def test_no_file_is_replaced_while_it_is_open(original, monkeypatch):
    replace = os.replace

    def as_on_windows(source, target):
        held = {one.path for one in psutil.Process().open_files()}
        if held & {os.path.realpath(source), os.path.realpath(target)}:
            raise PermissionError(errno.EACCES, "used by another process", str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    paths = protect(original, "shards", ReedSolomonStripes(7, 4))
    spoil(paths[1])
    assert repair("shards", original, overwrite=True, rewrite=True).rewritten == (paths[1],)
    assert verify("shards").intact


def test_an_unfinished_file_that_is_deleted_is_not_published_in_part(original):
    def interrupted():
        with publish([Path("out", f"{n:02}") for n in range(40)], [Path(original)]) as files:
            for append in files:
                append(b"head")
            next(Path("out").glob(".39.*")).unlink()
            files[39](b"tail")

    with pytest.raises(FileNotFoundError):
        interrupted()
    assert not list(Path("out").iterdir())
