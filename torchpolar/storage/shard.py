"""The shard file: a header that says everything about it, then blocks with checksums.

    magic (8 bytes) | length of the JSON (4) | JSON | SHA-256 of all before it (32)
    then for each stripe:  block | CRC-32 (4)

Integers are little-endian. A block's CRC runs over the header's SHA-256, the number of the stripe
(8 bytes) and the block, so a block of another file, shard or stripe fails it too.
"""

import dataclasses
import functools
import hashlib
import json
import os
import re
import zlib
from pathlib import Path

import numpy as np

from torchpolar.runtime import arguments
from torchpolar.runtime.files import check_fields, parse_document
from torchpolar.storage.handles import Handles, is_shortage
from torchpolar.storage.publish import Append
from torchpolar.storage.reed_solomon import ReedSolomonStripes
from torchpolar.storage.stripes import StripeCode
from torchpolar.storage.xor import XorStripes

VERSION = 1
MAGIC = b"\x89TPSHRD\n"
MAX_BLOCK_BYTES, MAX_FILE_BYTES = 2**16, 2**60
_MAX_JSON_BYTES = 2**16
_LENGTH_BYTES = _CRC_BYTES = 4
_DIGEST_BYTES = 32
_CODES: dict[str, type[StripeCode]] = {"xor": XorStripes, "reed-solomon": ReedSolomonStripes}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Protected:
    """What the shards of one file have in common. The last stripe is padded with zeros."""

    sha256: str
    size: int
    block_bytes: int
    code: StripeCode

    @property
    def stripes(self) -> int:
        return -(-self.size // (self.code.k * self.block_bytes))


class ShardWriter:
    """Writes the header at once, then a block for each stripe in turn."""

    def __init__(self, append: Append, protected: Protected, index: int) -> None:
        fields = {"format": "torchpolar.shard", "version": VERSION, "index": index}
        text = json.dumps(fields | vars(protected) | {"code": protected.code.to_dict()}).encode()
        header = MAGIC + len(text).to_bytes(_LENGTH_BYTES, "little") + text
        self.index, self._append, self._digest = index, append, hashlib.sha256(header).digest()
        append(header + self._digest)

    def write(self, stripe: int, blocks: np.ndarray) -> None:
        self._append(blocks[self.index].data)
        self._append(_checksum(self._digest, stripe, blocks[self.index]))


class Shard:
    """A shard whose header is sound. Anything else raises a ValueError that says why.

    Attributes:
        blocks: How many the file is long enough to hold.
        whole: Whether it has exactly the right length.
    """

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise ValueError("not a regular file" if path.exists() else "a link to a missing file")
        with path.open("rb") as file:
            lead = file.read(len(MAGIC) + _LENGTH_BYTES)
            if not lead.startswith(MAGIC):
                raise ValueError("not a shard")
            text = file.read(min(int.from_bytes(lead[len(MAGIC) :], "little"), _MAX_JSON_BYTES))
            self._digest = file.read(_DIGEST_BYTES)
            self.path, self._start = path, file.tell()
            length = os.fstat(file.fileno()).st_size - self._start
        if hashlib.sha256(lead + text).digest() != self._digest:
            raise ValueError("its header is damaged")
        self.protected, self.index = _parse(text)
        self._step = self.protected.block_bytes + _CRC_BYTES
        self.blocks = length // self._step
        self.whole = length == self.protected.stripes * self._step

    def read(self, stripe: int, block: np.ndarray, handles: Handles) -> bool:
        """Whether this stripe's block could be read into `block`, and passes its checksum."""
        try:
            with handles.opened(self.path) as file:
                file.seek(self._start + stripe * self._step)
                count, stored = file.readinto(block.data), file.read(_CRC_BYTES)
        except OSError as error:
            if is_shortage(error):
                raise
            return False  # such as a bad sector
        return count == len(block) and stored == _checksum(self._digest, stripe, block)


def _checksum(digest: bytes, stripe: int, block: np.ndarray) -> bytes:
    start = zlib.crc32(digest + stripe.to_bytes(8, "little"))
    return zlib.crc32(block.data, start).to_bytes(_CRC_BYTES, "little")


def _parse(text: bytes) -> tuple[Protected, int]:
    fields = parse_document(text, "shard", VERSION)
    check_fields("a shard", fields, {"index", "sha256", "size", "block_bytes", "code"}, set())
    sha256, described = fields["sha256"], fields["code"]
    if not isinstance(sha256, str) or not re.fullmatch("[0-9a-f]{64}", sha256):
        raise ValueError("sha256 must be 64 hexadecimal digits")
    kind = described.get("type") if isinstance(described, dict) else None
    protected = Protected(
        sha256=sha256,
        size=arguments.integer("size", fields["size"], 0, MAX_FILE_BYTES),
        block_bytes=arguments.integer("block_bytes", fields["block_bytes"], 1, MAX_BLOCK_BYTES),
        code=_code(arguments.choice("the code's type", kind, _CODES), json.dumps(described)),
    )
    return protected, arguments.integer("index", fields["index"], 0, protected.code.n - 1)


@functools.lru_cache(maxsize=16)
def _code(kind: str, text: str) -> StripeCode:
    """Built once for all the shards of a file."""
    return _CODES[kind].from_dict(json.loads(text))
