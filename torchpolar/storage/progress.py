"""Progress through a file on standard error: a live bar, or in a log a line now and then."""

import time
from collections.abc import Iterator

from rich.console import Console
from rich.progress import track

_LOG_SECONDS = 10.0


def counted(label: str, total: int, shown: bool) -> Iterator[int]:
    """`range(total)`."""
    console, logged_at = Console(stderr=True), time.monotonic()
    if shown and console.is_terminal:
        yield from track(range(total), label, console=console, transient=True)
        return
    for number in range(total):
        yield number
        if shown and time.monotonic() - logged_at > _LOG_SECONDS:
            console.out(f"{label}: {(number + 1) / total:.0%}", highlight=False)
            logged_at = time.monotonic()
