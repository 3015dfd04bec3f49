"""Progress of a simulation on standard error: a live bar, or in a log a line now and then."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from torchpolar.simulation.point import Point
from torchpolar.simulation.tables import printable

_LOG_SECONDS = 10.0


@contextlib.contextmanager
def reporting(label: str, enabled: bool) -> Iterator[Callable[[list[Point], float], None]]:
    """Yield a function that takes the current points and the share of the work done."""
    console, logged_at = Console(stderr=True), time.monotonic()
    live = enabled and (console.is_terminal or console.is_jupyter)
    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task(label, total=1)

    def report(points: list[Point], share: float) -> None:
        nonlocal logged_at
        errors = ", ".join(f"{printable(point.decoder)} {point.frame_errors}" for point in points)
        line = f"{label}: {points[0].frames} frames; errors: {errors}"
        if live:
            bar.update(task, completed=share, description=line)
        elif enabled and time.monotonic() - logged_at > _LOG_SECONDS:
            console.out(line, highlight=False)
            logged_at = time.monotonic()

    with bar if live else contextlib.nullcontext():
        yield report
