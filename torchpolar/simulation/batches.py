"""The loop over the batches of one point, and when it stops."""

import dataclasses
import math
import time
from collections.abc import Iterator

from torchpolar.runtime import arguments
from torchpolar.simulation.contestant import Attempt, joined
from torchpolar.simulation.experiment import Bench
from torchpolar.simulation.point import Point

FIRST_BATCH = 32
MAX_BATCH_BITS = 2**31
_COUNT_SECONDS = 0.05  # between counts on the CPU, since one costs as much as SC on a block


class Limits:
    """A point ends at the first of these limits; None is no limit."""

    def __init__(self, errors: int | None, frames: int | None, seconds: float | None) -> None:
        if errors is None and frames is None and seconds is None:
            raise ValueError("give at least one of max_errors, max_frames and max_seconds")
        if isinstance(frames, float) and frames.is_integer():
            frames = int(frames)  # 1e6
        self.errors = None if errors is None else arguments.integer("max_errors", errors, 1)
        self.frames = None if frames is None else arguments.integer("max_frames", frames, 1)
        self.seconds = None if seconds is None else arguments.real("max_seconds", seconds, 1e-9)

    def share_done(self, points: list[Point]) -> float:
        """How near the nearest limit is; 1 or more once it is reached."""
        fewest = min(point.frame_errors for point in points)
        spent = (
            (fewest, self.errors),
            (points[0].frames, self.frames),
            (points[0].seconds, self.seconds),
        )
        return max(amount / limit for amount, limit in spent if limit)

    def frames_left(self, points: list[Point]) -> int:
        """A guess of the frames to the nearest limit."""
        fewest, frames = min(point.frame_errors for point in points), points[0].frames
        by_errors = frames * (self.errors - fewest) // (fewest + 1) if self.errors else 2**62
        return min(by_errors, (self.frames or 2**62) - frames)

    def frames_to_count(self, points: list[Point], attempts: list[Attempt], size: int) -> int:
        """A batch counts up to the frame that completes the errors, so its size changes nothing."""
        if self.errors is None:
            return size
        last = 0
        for point, attempt in zip(points, attempts, strict=True):
            missing = self.errors - point.frame_errors
            if missing > len(attempt.wrong):
                return size
            if missing > 0:
                last = max(last, int(attempt.wrong[missing - 1]))
        return last + 1


def check_batch(frames: int, n: int) -> None:
    if frames * n > MAX_BATCH_BITS:
        raise ValueError(
            f"a batch of {frames} frames of {n} bits is past the limit of 2^31; lower batch_size"
        )


def run_batches(
    bench: Bench,
    points: list[Point],
    limits: Limits,
    batch_size: int | None,
) -> Iterator[list[Point]]:
    """Yield the decoders' counts after each batch, until a limit is reached.

    By default batches start small and double, so that a slow decoder overshoots little.
    """
    origin = time.monotonic() - points[0].seconds
    while limits.share_done(points) < 1:
        attempts = _attempts(bench, points, limits, batch_size)
        used = limits.frames_to_count(points, attempts, attempts[0].frames)
        counted = [
            contestant.count(point, attempt, used)
            for contestant, point, attempt in zip(bench.contestants, points, attempts, strict=True)
        ]
        seconds = time.monotonic() - origin
        points = [dataclasses.replace(point, seconds=seconds) for point in counted]
        yield points


def _attempts(
    bench: Bench, points: list[Point], limits: Limits, batch_size: int | None
) -> list[Attempt]:
    """Each decoder's answers to the next batch, or, past the first block, to a moment's worth."""
    (_, stream, contestants), start, begun = bench, points[0].frames, time.monotonic()
    largest, errors = max(FIRST_BATCH, stream.block_frames), [one.frame_errors for one in points]
    found: list[list[Attempt]] = [[] for _ in contestants]
    while True:
        size = batch_size or min(max(FIRST_BATCH, start), largest - start % largest)
        size = min(size, limits.frames - start) if limits.frames else size
        check_batch(size, stream.code.n)
        frames = stream.take(start, size)
        for at, contestant in enumerate(contestants):
            found[at].append(contestant.attempt(frames, start))
            errors[at] += len(found[at][-1].wrong)
        start += size
        del frames  # lest it outlive its block
        is_over = start == limits.frames or min(errors) >= (limits.errors or math.inf)
        goes_on = start > largest and stream.device.type == "cpu"
        if is_over or not goes_on or time.monotonic() - begun > _COUNT_SECONDS:
            return [joined(one) for one in found]
