"""Files as shards: the original bytes or a refusal, whatever has happened to the folder."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SAMPLES, seeds
from hypothesis import given
from hypothesis import strategies as st

from torchpolar.cli import main
from torchpolar.storage import (
    DataLossError,
    ReedSolomonStripes,
    design_stripes,
    protect,
    repair,
    verify,
)
from torchpolar.storage.shard import MAGIC, ShardWriter

DATA = np.random.default_rng(0).bytes(5000)
CODES = {"polar": design_stripes(8, 4), "rs": ReedSolomonStripes(7, 4)}  # each survives 3 losses


@pytest.fixture(autouse=True)
def small_blocks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("torchpolar.storage.split.MAX_BLOCK_BYTES", 256)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def protected(data=DATA, code=CODES["polar"], folder="shards"):
    Path(f"{folder}.in").write_bytes(data)
    return protect(f"{folder}.in", folder, code)


def restored(folder="shards", **options):
    repair(folder, f"{folder}.out", overwrite=True, **options)
    return Path(f"{folder}.out").read_bytes()


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 4
    path.write_bytes(content)


def with_header(path, **change):
    content = path.read_bytes()
    end = 12 + int.from_bytes(content[8:12], "little")
    text = json.dumps(json.loads(content[12:end]) | change).encode()
    header = MAGIC + len(text).to_bytes(4, "little") + text
    path.write_bytes(header + hashlib.sha256(header).digest() + content[end + 32 :])


@pytest.mark.parametrize("size", [0, 1, 1023, 1024, 1025])
@pytest.mark.parametrize("kind", CODES)
def test_files_of_any_size_come_back(size, kind):
    paths = protected(DATA[:size], CODES[kind])
    before = snapshot()
    for path in paths[:3]:
        path.unlink()
    assert verify("shards").missing == (0, 1, 2)
    assert restored(rewrite=True) == DATA[:size]
    assert before.items() <= snapshot().items()


HARMS = ["delete", "truncate", "flip", "append", "rename", "copy", "foreign", "graft", "shift"]


@given(st.sampled_from([*CODES]), st.lists(st.sampled_from(HARMS), max_size=7), seeds)
def test_any_harm_gives_the_original_or_a_refusal(kind, harms, seed):
    rng, folder = np.random.default_rng(seed), Path(tempfile.mkdtemp(dir=".")) / "shards"
    paths = protected(DATA, CODES[kind], folder)
    foreign = protected(DATA[::-1], CODES[kind], f"{folder}-other")
    sound = [path.read_bytes() for path in paths]
    for harm, index in zip(harms, rng.permutation(len(paths)), strict=False):
        path, content, at = paths[index], sound[index], rng.integers(len(sound[index]))
        other = foreign[index].read_bytes()
        spoiled = {"truncate": content[:at], "append": content + b"x", "foreign": other}
        spoiled |= {"graft": content[:at] + other[at:], "shift": content[:at] + content[at + 260 :]}
        if harm in spoiled:
            path.write_bytes(spoiled[harm])
        elif harm == "flip":
            flip(path, at)
        else:
            if harm != "delete":
                (folder / f"{harm} {index}").write_bytes(content)
            if harm != "copy":
                path.unlink()
    try:
        assert restored(folder, rewrite=True) == DATA
    except ValueError:
        assert sum(harm not in ("append", "rename", "copy") for harm in harms) > 3
        assert not Path(f"{folder}.out").exists()
    else:
        assert verify(folder).intact
        assert set(sound) <= {path.read_bytes() for path in folder.iterdir()}


def test_damage_counts_block_by_block_and_duplicates_fill_in():
    paths = protected()
    shutil.copy(paths[0], "shards/spare")
    for number, path in enumerate(paths):
        flip(path, -1 - 260 * (number % 4))
    for path in paths[1:]:
        flip(path, -1 - 260 * 4)
    with pytest.raises(DataLossError, match="at byte 0, 7 of its 8 shards"):
        verify("shards")
    for path in paths[1:]:
        flip(path, -1 - 260 * 4)
    assert verify("shards").damaged == dict.fromkeys(paths, 1)
    for path in paths[1:3]:
        path.unlink()
    paths[3].unlink()
    flip(paths[0], -1 - 260 * 3)
    flip(paths[7], -1 - 260 * 3)
    flip(paths[4], -1)
    flip(paths[5], -1 - 260)
    flip(paths[6], -1 - 260 * 2)
    assert restored() == DATA


@pytest.mark.parametrize("index", [1, 6])
def test_a_wrong_block_that_passes_its_checksum_is_found(index, monkeypatch):
    write = ShardWriter.write
    monkeypatch.setattr(
        ShardWriter,
        "write",
        lambda self, at, blocks: write(self, at, blocks ^ (self.index == index)),
    )
    paths = protected()
    if index < 4:
        with pytest.raises(DataLossError, match="fails its hash"):
            restored()
        assert not Path("shards.out").exists()
    else:
        assert verify("shards").damaged == {paths[index]: 5}


def test_two_files_in_one_folder_need_a_choice():
    protected()
    for path in protected(b"other", ReedSolomonStripes(2, 1), "other"):
        path.rename(f"shards/x{path.name}")
    with pytest.raises(ValueError, match="shards of several files"):
        restored()
    for data in (DATA, b"other"):
        assert restored(sha256=hashlib.sha256(data).hexdigest()[:8]) == data


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"version": 2}, "upgrade torchpolar"),
        ({"size": 2**59}, "missing or cut short"),
        ({"size": 2**70}, "size must be from"),
        ({"block_bytes": 2**40}, "block_bytes must be from"),
        ({"index": 8}, "index must be from 0 to 7"),
        ({"name": "../elsewhere"}, "no field 'name'"),
        ({"code": {"type": "os.system"}}, "must be one of xor, reed-solomon"),
        ({"code": CODES["polar"].to_dict() | {"n": 10**9}}, "n must be from"),
        ({"code": CODES["polar"].to_dict() | {"parity": ["e0"]}}, "a row for each"),
        ({"code": CODES["rs"].to_dict() | {"first_root": 0}}, "the code of stripes must be"),
    ],
)
def test_bad_headers_are_refused_at_once(change, text):
    for path in protected():
        with_header(path, **change)
    with pytest.raises(DataLossError, match=text):
        verify("shards")


def test_nothing_is_overwritten_unasked():
    paths = protected()
    Path("kept").write_text("mine")
    paths[2].write_text("not a shard")
    before = snapshot()
    with pytest.raises(FileExistsError, match="holds shards already"):
        protect("kept", "shards", CODES["rs"])
    with pytest.raises(FileExistsError, match="not overwritten unasked"):
        repair("shards", "kept")
    with pytest.raises(ValueError, match="would replace a shard"):
        repair("shards", paths[0], overwrite=True)
    with pytest.raises(ValueError, match="not a regular file"):
        repair("shards", "shards", overwrite=True)
    assert snapshot() == before
    assert repair("shards", rewrite=True).rewritten == (Path("shards/002-1.shard"),)
    assert before.items() <= snapshot().items()


@pytest.mark.skipif(os.name != "posix", reason="needs permissions and links")
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o777])
def test_a_private_file_stays_private(mode):
    Path("file").write_bytes(DATA)
    usual = Path("file").stat().st_mode
    Path("file").chmod(mode)
    paths = protect("file", "shards", CODES["polar"])
    paths[0].unlink()
    repair("shards", "back", rewrite=True)
    assert {path.stat().st_mode & 0o777 for path in (*paths, Path("back"))} == {mode & usual}


@pytest.mark.skipif(os.name != "posix", reason="needs permissions and links")
def test_a_refusal_says_why_shards_were_not_used():
    paths = protected(code=CODES["rs"])
    for path in paths[:3]:
        path.unlink()
    paths[0].symlink_to("absent")
    flip(paths[3], 40)
    with pytest.raises(DataLossError, match=r"000.shard': a link to a missing.*header is damaged"):
        verify("shards")


def test_a_file_that_changes_while_it_is_read_is_refused(monkeypatch):
    start = ShardWriter.__init__
    monkeypatch.setattr(
        ShardWriter, "__init__", lambda *given: (start(*given), os.truncate("shards.in", 9))[0]
    )
    with pytest.raises(ValueError, match="changed while it was read"):
        protected(DATA * 4)
    assert not any(Path("shards").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and a limit on file sizes")
def test_a_full_disk_or_a_kill_leaves_existing_files_intact():
    paths = protected()
    paths[1].unlink()
    flip(paths[2], -9)
    Path("kept").write_text("mine")
    verify("shards")
    before = snapshot()
    script = """
import os, resource, signal
import torchpolar as tp
from torchpolar.cli import main
from torchpolar.storage.stripes import StripeCode

tp.storage.verify("shards")
encode = StripeCode.encode
for kill in False, True:
    for line in "protect shards.in -o new -n 3 -k 2", "repair shards -o kept --overwrite", \\
            "repair shards --rewrite":
        if (child := os.fork()) == 0:
            if kill:  # as soon as a stripe is coded while an unfinished file is open
                StripeCode.encode = lambda *given: (
                    any(".part" in os.path.realpath(one) for one in os.scandir("/proc/self/fd"))
                    and os.kill(os.getpid(), signal.SIGKILL) or encode(*given)
                )
            else:
                resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
            os._exit(main(line.split()))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert [*map(int, done.stdout.split())] == [2] * 3 + [-signal.SIGKILL] * 3, done.stderr
    assert done.stderr.count(b"File too large") == 3
    assert {path: one for path, one in snapshot().items() if path.suffix != ".part"} == before
    assert restored(rewrite=True) == DATA


def test_memory_does_not_grow_with_the_file(monkeypatch):
    monkeypatch.setattr("torchpolar.storage.split.MAX_BLOCK_BYTES", 2**14)
    peaks = []
    for name, size in [("warm", 2**16), ("small", 2**21), ("large", 2**24)]:
        Path(name).write_bytes(bytes(size))
        tracemalloc.start()
        protect(name, f"{name}.shards", CODES["polar"])[0].unlink()
        repair(f"{name}.shards", f"{name}.out", rewrite=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize("kind", CODES)
def test_shards_of_version_1_open_and_are_written_the_same(kind):
    shutil.copytree(SAMPLES / f"shards-{kind}-v1", "shards")
    sound = snapshot()
    for path in sorted(sound)[:2]:
        path.unlink()
    assert restored(rewrite=True) == bytes(number * number % 251 for number in range(300))
    assert sound.items() <= snapshot().items()


def test_the_commands(capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    Path("file").write_bytes(DATA)
    assert "survives any 2 lost of 20" in run("protect file -o polar -n 20 -k 15")
    assert "survives any 5 lost of 20" in run("protect file -o rs -n 20 -k 15 --code rs")
    assert "all 20 shards are sound" in run("verify rs")
    for index in range(5):
        Path(f"rs/00{index}.shard").unlink()
    assert "missing shards: 0, 1, 2, 3, 4" in run("verify rs", 1)
    assert "nothing to write" in run("repair rs", 2)
    run("repair rs -o back")
    assert Path("back").read_bytes() == DATA
    assert "back: exists" in run("repair polar -o back", 2)
    Path("rs/019.shard").unlink()
    assert "6 of its 20 shards are missing" in run("repair rs -o back --overwrite", 2)
    assert Path("back").read_bytes() == DATA
    assert "No such file" in run("protect absent -o new", 2)
    assert "must be a regular file" in run("protect rs -o new", 2)
    assert "no usable shard" in run("verify .", 2)
