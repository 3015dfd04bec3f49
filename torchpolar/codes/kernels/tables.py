"""The shipped results of slow counts, by the kernel's digest."""

import functools
from pathlib import Path
from typing import Any

from torchpolar.runtime.files import read_document

PATH, KIND, VERSION = Path(__file__).with_name("tables.json"), "kernel-tables", 1


def shipped(table: str, digest: str) -> Any:
    """A kernel's "coset_weights" or "erasure_counts", or None if they are not shipped."""
    return _content().get(f"{table} {digest}")


@functools.cache
def _content() -> dict[str, Any]:
    return read_document(PATH, KIND, VERSION)
