"""From shards back to the file, and to sound shards."""

import dataclasses
import itertools
import os
from pathlib import Path

from torchpolar.runtime import arguments
from torchpolar.runtime.files import PathLike
from torchpolar.storage.folder import find_shards
from torchpolar.storage.publish import publish
from torchpolar.storage.scan import Health, scan
from torchpolar.storage.shard import MAGIC, Shard, ShardWriter


def verify(folder: PathLike, *, sha256: str | None = None, progress: bool = False) -> Health:
    """Check every block, and rebuild the file without writing it. Arguments are as in `repair`."""
    return scan(*find_shards(folder, sha256), progress)


def repair(
    folder: PathLike,
    out: PathLike | None = None,
    *,
    rewrite: bool = False,
    overwrite: bool = False,
    sha256: str | None = None,
    progress: bool = False,
) -> Health:
    """Restore a file from its shards. If that cannot be done, raise `DataLossError`.

    Args:
        folder: The shards, under any names.
        out: The file to write. It appears only once its hash is right.
        rewrite: Write the missing shards again, and replace the damaged ones.
        overwrite: Let `out` replace a file, though never a shard.
        sha256: The file's hash or its start, where the folder holds shards of several files.
        progress: Show it on standard error.
    """
    rewrite, outs = arguments.flag("rewrite", rewrite), [] if out is None else [Path(out)]
    replaceable = outs if arguments.flag("overwrite", overwrite) else []
    if not (outs or rewrite):
        raise ValueError("there is nothing to write: name the output, or ask to rewrite the shards")
    shards, ignored = find_shards(folder, sha256)
    if any(_is_shard(path, Path(folder)) for path in outs):
        raise ValueError(f"the output {out} would replace a shard; choose another")
    with publish(outs, [shard.path for shard in shards], replaceable) as files:
        health = scan(shards, ignored, progress, files[0] if files else None)
    if rewrite and not health.intact:
        rewritten = _rewrite(Path(folder), shards, health, progress)
        health = dataclasses.replace(health, rewritten=rewritten)
    return health


def _is_shard(path: Path, folder: Path) -> bool:
    """Whether it is one of this folder's. A shard may itself be the file that was protected."""
    if not path.is_file() or not any(
        one.is_file() and path.samefile(one) for one in folder.iterdir()
    ):
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _rewrite(folder: Path, shards: list[Shard], health: Health, progress: bool) -> tuple[Path, ...]:
    targets = {shard.path: shard.index for shard in shards if shard.path in health.damaged}
    targets |= {_free_name(folder, index): index for index in health.missing}
    with publish([*targets], [shard.path for shard in shards], health.damaged) as files:
        pairs = zip(files, targets.values(), strict=True)
        writers = [ShardWriter(file, shards[0].protected, index) for file, index in pairs]
        scan(shards, {}, progress, writers=writers)
    return tuple(targets)


def _free_name(folder: Path, index: int) -> Path:
    """Whatever has taken a shard's usual name stays."""
    suffixes = (f"-{number}" if number else "" for number in itertools.count())
    paths = (folder / f"{index:03}{suffix}.shard" for suffix in suffixes)
    return next(path for path in paths if not os.path.lexists(path))
