"""The counts of a run so far, kept on disk so that it can resume."""

import dataclasses
import time
from pathlib import Path

from torchpolar.runtime.files import PathLike
from torchpolar.simulation.point import Point
from torchpolar.simulation.results import FILE_NAME, Results, load_results

_SAVE_SECONDS = 2.0


class Ledger:
    """The latest points by channel value. Stored points that this run leaves alone are kept."""

    def __init__(self, header: Results, names: list[str], out: PathLike | None) -> None:
        self.header, self.path = header, None if out is None else Path(out)
        self.by_value: dict[float, list[Point]] = {}
        self._saved_at, self._dirty = time.monotonic(), False
        if self.path is None:
            return
        if self.path.suffix != ".json":
            self.path /= FILE_NAME
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if self.path.exists():
            stored = load_results(self.path)
            for field in ("seed", "axis", "stream", "device"):
                self._require_same(field, getattr(stored, field), getattr(header, field))
            self._require_same("decoders", sorted(stored.decoders or names), sorted(names))
            for point in stored:
                self.by_value.setdefault(point.value, []).append(point)

    def resume(self, fresh: list[Point]) -> list[Point]:
        """The stored counts of these points, if the same frames and decoders made them."""
        stored = {point.decoder: point for point in self.by_value.get(fresh[0].value, [])}
        if not stored:
            return fresh
        if len(stored) != len(fresh) or len({point.frames for point in stored.values()}) > 1:
            raise ValueError(f"{self.path}: the decoders at {fresh[0].value:g} differ in frames")
        for point in fresh:
            old = stored[point.decoder].fingerprints
            for key in sorted(old.keys() & point.fingerprints.keys(), key="frames".__ne__):
                if old[key] != point.fingerprints[key]:
                    what = "code or channel" if key == "frames" else f"decoder {point.decoder!r}"
                    raise self._conflict(f"a different {what} at {point.value:g}")
        return [stored[point.decoder] for point in fresh]

    def record(self, points: list[Point]) -> None:
        self.by_value[points[0].value], self._dirty = points, True
        if time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        if self.path is not None and self._dirty:
            self.results(list(self.by_value)).save(self.path)
        self._saved_at, self._dirty = time.monotonic(), False

    def results(self, values: list[float]) -> Results:
        points = tuple(point for value in values for point in self.by_value[value])
        return dataclasses.replace(self.header, points=points)

    def _require_same(self, field: str, stored: object, now: object) -> None:
        if stored != now:
            raise self._conflict(f"{field} {stored!r}, not {now!r}")

    def _conflict(self, difference: str) -> ValueError:
        return ValueError(
            f"{self.path} holds counts made with {difference}; choose another out, or delete it"
        )
