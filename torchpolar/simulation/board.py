"""Streaming a simulation to TensorBoard."""

import contextlib
import time
from collections.abc import Iterator

from torchpolar.runtime.files import PathLike
from torchpolar.simulation.point import Point
from torchpolar.simulation.results import Results

_WRITE_SECONDS = 2.0


class Board:
    """Each rate against the frames so far, and the curves as an image after each point."""

    def __init__(self, folder: PathLike, axis: str) -> None:
        from torch.utils.tensorboard import SummaryWriter

        self.writer, self._axis, self._written_at = SummaryWriter(str(folder)), axis, 0.0

    def update(self, points: list[Point], last: bool = False) -> None:
        if last or time.monotonic() - self._written_at > _WRITE_SECONDS:
            for point in points:
                for name in ("fer", "ber"):
                    tag = f"{name}/{point.decoder}/{self._axis} {point.value:g}"
                    self.writer.add_scalar(tag, getattr(point, name), point.frames)
            self.writer.flush()
            self._written_at = time.monotonic()

    def end_point(self, points: list[Point], so_far: Results) -> None:
        from torchpolar.simulation.fonts import without_glyph_warnings

        self.update(points, last=True)
        step, tag = len(so_far) // len(points), f"curves/{', '.join(so_far.decoders)}"
        with without_glyph_warnings():
            self.writer.add_figure(tag, so_far.plot(), step, close=False)


@contextlib.contextmanager
def streaming(folder: PathLike | None, axis: str) -> Iterator[Board | None]:
    board = None if folder is None else Board(folder, axis)
    with contextlib.nullcontext() if board is None else board.writer:
        yield board
