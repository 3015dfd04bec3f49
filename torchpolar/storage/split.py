"""From a file to its shards."""

import errno
import hashlib
from pathlib import Path

import numpy as np

from torchpolar.runtime import arguments
from torchpolar.runtime.files import PathLike
from torchpolar.runtime.progress import counted
from torchpolar.runtime.vector.octets import TILE_BYTES
from torchpolar.storage.publish import publish
from torchpolar.storage.shard import MAX_BLOCK_BYTES, MAX_FILE_BYTES, Protected, ShardWriter
from torchpolar.storage.stripes import StripeCode, check_code

_HASHED_AT_A_TIME = 2**20
_BLOCK_STEP = 64


def protect(
    file: PathLike, folder: PathLike, code: StripeCode, *, progress: bool = False
) -> list[Path]:
    """Write the n shards of a file, 000.shard and so on, and return their paths.

    The folder may hold no shards yet. The file is read twice, since each block's checksum covers
    the file's hash, and a file that changes meanwhile is refused.
    """
    source, folder, code = Path(file), Path(folder), check_code(code)
    size = arguments.integer(f"the size of {source}", source.stat().st_size, 0, MAX_FILE_BYTES)
    if not source.is_file():
        raise ValueError(f"{source} must be a regular file; put a folder in an archive first")
    if folder.exists() and any(path.suffix == ".shard" for path in folder.iterdir()):
        raise FileExistsError(errno.EEXIST, "holds shards already; choose another", str(folder))
    paths = [folder / f"{index:03}.shard" for index in range(code.n)]
    with source.open("rb") as reader, publish(paths, [source]) as files:
        first, second = hashlib.sha256(), hashlib.sha256()
        for _ in counted("hashing", -(-size // _HASHED_AT_A_TIME), progress):
            first.update(reader.read(_HASHED_AT_A_TIME))
        protected = Protected(
            sha256=first.hexdigest(), size=size, block_bytes=_block_bytes(size, code.k), code=code
        )
        writers = [ShardWriter(one, protected, index) for index, one in enumerate(files)]
        padded, blocks = stripe_buffer(protected)
        reader.seek(0)
        for stripe in counted("protecting", protected.stripes, progress):
            for block in (blocks[position] for position in code.data_positions):
                count = reader.readinto(block.data)
                block[count:] = 0
                second.update(block[:count].data)
            code.encode(padded)
            for writer in writers:
                writer.write(stripe, blocks)
        if reader.tell() != size or reader.read(1) or second.digest() != first.digest():
            raise ValueError(f"{source} changed while it was read, so no shard was written")
    return paths


def stripe_buffer(protected: Protected) -> tuple[np.ndarray, np.ndarray]:
    """A stripe of whole tiles, and the view of its blocks."""
    length = protected.block_bytes
    padded = np.zeros((protected.code.n, length + -length % TILE_BYTES), np.uint8)
    return padded, padded[:, :length]


def _block_bytes(size: int, k: int) -> int:
    """The fewest stripes, with blocks no longer than they need be."""
    stripes = max(1, -(-size // (k * MAX_BLOCK_BYTES)))
    return _BLOCK_STEP * max(1, -(-size // (k * stripes * _BLOCK_STEP)))
