"""Curves of several codes as one set of results."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from torchpolar.codes.value import Code
from torchpolar.simulation.frames import digest
from torchpolar.simulation.ledger import claimed
from torchpolar.simulation.link import common_link
from torchpolar.simulation.results import Results, load_results
from torchpolar.simulation.simulate import simulate


def compare_codes(
    code: Mapping[str, Code],
    decoder: Mapping[str, Callable[..., object]],
    *,
    out: Path | None,
    **settings: Any,
) -> Results:
    """`simulate` each named decoder on the code of that name.

    Each curve resumes from its own file in the folder `curves` beside `out`, which gets them all.
    """
    files = {name: out and out.parent / "curves" / f"{digest(name.encode())}.json" for name in code}
    with claimed(out):
        if out and out.exists() and not (out.parent / "curves").is_dir():
            raise ValueError(
                f"{out} holds counts of another config; choose another out, or delete it"
            )
        if stored := [path for path in files.values() if path and path.exists()]:
            settings["stream"] = load_results(stored[0]).stream  # also for a curve that is new
        runs = [
            simulate(code[name], {name: decoder[name]}, out=files[name], **settings)
            for name in code
        ]
        if out:
            _joined([load_results(path) for path in files.values() if path]).save(out)
    return _joined(runs)


def _joined(runs: list[Results]) -> Results:
    points = tuple(point for run in runs for point in run)
    link = common_link(run._link for run in runs)
    return dataclasses.replace(runs[0], points=points, **link._asdict())
