"""Finding one file's shards in a folder, by their content and not their names."""

import collections
import re
from pathlib import Path

from torchpolar.runtime.files import PathLike
from torchpolar.storage.handles import is_shortage
from torchpolar.storage.shard import Protected, Shard
from torchpolar.storage.stripes import DataLossError

_UNFINISHED = re.compile(r"\..*\.[0-9a-f]{8}\.part")  # left by a command that was killed
_REASONS_SHOWN = 3


def find_shards(folder: PathLike, sha256: str | None) -> tuple[list[Shard], dict[Path, str]]:
    """The shards of one file, and the reason for ignoring each other file."""
    if sha256 is not None and not (
        isinstance(sha256, str) and re.fullmatch("(?i)[0-9a-f]+", sha256)
    ):
        raise ValueError(f"sha256 must be hexadecimal digits, got {sha256!r}")
    groups, ignored = collections.defaultdict[Protected, list[Shard]](list), dict[Path, str]()
    for path in sorted(Path(folder).iterdir()):
        if _UNFINISHED.fullmatch(path.name):
            ignored[path] = "left over from an unfinished command"
            continue
        try:
            shard = Shard(path)
            groups[shard.protected].append(shard)
        except (ValueError, TypeError, OSError) as error:
            if is_shortage(error):
                raise
            ignored[path] = getattr(error, "strerror", None) or str(error)
    if not groups:
        raise DataLossError(f"{folder} holds no usable shard{first_reasons(ignored)}")
    chosen = groups.pop(_choose(folder, groups, (sha256 or "").lower()))
    for other, shards in groups.items():
        for shard in shards:
            ignored[shard.path] = f"a shard of another set, for the file {other.sha256[:12]}"
    return chosen, ignored


def first_reasons(ignored: dict[Path, str]) -> str:
    """The end of a refusal, which says why files that may be shards were not used."""
    paths = sorted(ignored, key=lambda path: path.suffix != ".shard")
    return "".join(f"; {path.name!r}: {ignored[path]}" for path in paths[:_REASONS_SHOWN])


def fatal_loss(shards: list[Shard]) -> list[int] | None:
    """The indices that are missing or cut short, if by lengths alone the file is lost."""
    protected = shards[0].protected
    present = {shard.index for shard in shards if shard.blocks >= protected.stripes}
    lost = sorted(set(range(protected.code.n)) - present)
    return None if protected.stripes == 0 or protected.code.can_repair(lost) else lost


def _choose(folder: PathLike, groups: dict[Protected, list[Shard]], prefix: str) -> Protected:
    """The file with the most shards, unless another has as many or could be restored too."""
    counts = {one: len({shard.index for shard in shards}) for one, shards in groups.items()}
    listing = ", ".join(f"{one.sha256[:12]} ({count} shards)" for one, count in counts.items())
    matching = [one for one in groups if one.sha256.startswith(prefix)]
    if not matching:
        raise ValueError(f"{folder} holds no shard of the file {prefix}, only of {listing}")
    usable = {one: fatal_loss(groups[one]) is None for one in matching}
    first = max(matching, key=counts.__getitem__)
    rivals = [one for one in matching if one.sha256 != first.sha256]
    if any(usable[one] or counts[one] == counts[first] for one in rivals):
        raise ValueError(
            f"{folder} holds shards of several files: {listing}; choose one by its sha256"
        )
    return max(matching, key=lambda one: (usable[one], counts[one]))
