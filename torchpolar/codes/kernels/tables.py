"""The shipped slow tables, by the kernel's digest. `train/kernel-tables.py` remakes them."""

import functools
from pathlib import Path
from typing import Any

from torchpolar.runtime.files import Fields, read_document

PATH, KIND, VERSION = Path(__file__).with_name("tables.json"), "kernel-tables", 1


def shipped(table: str, digest: str) -> Any:
    """A kernel's "coset_weights", "erasure_counts" or "error_rates"; None if not shipped."""
    return _content().get(f"{table} {digest}")


@functools.cache
def _content() -> Fields:
    return read_document(PATH, KIND, VERSION)
