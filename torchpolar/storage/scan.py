"""One pass over a file's shards, which rebuilds every stripe and notes what is damaged."""

import collections
import dataclasses
import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from torchpolar.runtime.progress import counted
from torchpolar.storage.folder import fatal_loss, first_reasons
from torchpolar.storage.handles import Handles
from torchpolar.storage.publish import Append
from torchpolar.storage.shard import Shard, ShardWriter
from torchpolar.storage.split import stripe_buffer
from torchpolar.storage.stripes import DataLossError, repairer


@dataclasses.dataclass(frozen=True, kw_only=True)
class Health:
    """The state of a folder from which the file was rebuilt, and found to have its hash.

    Attributes:
        sha256: Of the file.
        size: Its bytes.
        n: The number of shards that it should have.
        missing: The indices that no usable shard has.
        damaged: The bad blocks of each shard that has some, or that has the wrong length.
        ignored: The reason for not using each other file of the folder.
        rewritten: The shards that `repair` wrote.
    """

    sha256: str
    size: int
    n: int
    missing: tuple[int, ...]
    damaged: dict[Path, int]
    ignored: dict[Path, str]
    rewritten: tuple[Path, ...] = ()

    @property
    def intact(self) -> bool:
        """Whether all the shards were there and sound."""
        return not (self.missing or self.damaged)

    def __str__(self) -> str:
        lines = [f"{self.size} bytes, sha256 {self.sha256}"]
        lines += [f"ignored {path.name!r}: {reason}" for path, reason in self.ignored.items()]
        for path, count in self.damaged.items():
            fault = f"{count} of its blocks failed" if count else "bytes follow its last block"
            lines.append(f"damaged {path.name!r}: {fault}")
        if self.missing:
            lines.append(f"missing shards: {', '.join(map(str, self.missing))}")
        lines += [f"wrote {path.name!r}" for path in self.rewritten]
        if self.intact or self.rewritten:
            return "\n".join([*lines, f"all {self.n} shards are sound"])
        return "\n".join([*lines, "the file is recoverable; repair --rewrite mends its shards"])


def scan(
    shards: list[Shard],
    ignored: dict[Path, str],
    progress: bool,
    out: Append | None = None,
    writers: Sequence[ShardWriter] = (),
) -> Health:
    """Raises `DataLossError` unless all that it wrote comes from bytes with the file's hash.

    The shards are closed when it returns, since Windows cannot replace an open file.
    """
    protected, digest = shards[0].protected, hashlib.sha256()
    code, left = protected.code, protected.size
    if (absent := fatal_loss(shards)) is not None:
        raise DataLossError(
            f"the file cannot be restored: {len(absent)} of its {code.n} shards are missing or "
            f"cut short ({', '.join(map(str, absent))}){first_reasons(ignored)}"
        )
    padded, blocks = stripe_buffer(protected)
    damaged = collections.Counter({shard.path: 0 for shard in shards if not shard.whole})
    copy = np.empty(protected.block_bytes, np.uint8)
    with Handles("rb") as handles:
        for stripe in counted("rewriting" if writers else "reading", protected.stripes, progress):
            found, seen = set[int](), dict[Shard, bytes]()
            for shard in shards:
                first = shard.index not in found
                if not shard.read(stripe, block := blocks[shard.index] if first else copy, handles):
                    damaged[shard.path] += 1
                    continue
                found.add(shard.index)
                if not first or shard.index in code.parity_positions:
                    seen[shard] = block.tobytes()
            lost = tuple(index for index in range(code.n) if index not in found)
            try:
                repairer(code, lost, lost, False)[0].run(padded)
            except DataLossError:
                raise DataLossError(
                    f"the file cannot be restored: at byte {protected.size - left}, {len(lost)} of "
                    f"its {code.n} shards are missing or damaged ({', '.join(map(str, lost))})"
                    f"{first_reasons(ignored)}"
                ) from None
            for position in code.data_positions:
                data, left = blocks[position, :left].data, max(0, left - protected.block_bytes)
                digest.update(data)
                if out is not None:
                    out(data)
            # The hash vouches for the data alone, so parities and duplicates are compared with it.
            code.encode(padded)
            damaged.update(
                one.path for one, was in seen.items() if was != blocks[one.index].tobytes()
            )
            for writer in writers:
                writer.write(stripe, blocks)
    if digest.hexdigest() != protected.sha256:
        raise DataLossError(
            "the file cannot be restored: the result fails its hash, so some block is wrong "
            "although it passes its checksum"
        )
    return Health(
        sha256=protected.sha256,
        size=protected.size,
        n=code.n,
        missing=tuple(sorted(set(range(code.n)) - {shard.index for shard in shards})),
        damaged=dict(damaged),
        ignored=ignored,
    )
