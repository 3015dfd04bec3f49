"""The self-test: each back end of a device against the torch back end on the CPU."""

import functools
import importlib
import platform
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import torch
from torch import Tensor

from torchpolar.construction.pac import design_pac
from torchpolar.construction.polar import design_polar
from torchpolar.decoders.backends import trust
from torchpolar.decoders.backends.gpu import TRITON
from torchpolar.decoders.polar.iterative.bp.decoder import BPDecoder
from torchpolar.decoders.polar.iterative.bp.neural import NeuralBPDecoder
from torchpolar.decoders.polar.list.decoder import ListDecoder
from torchpolar.decoders.polar.sc.decoder import SCDecoder
from torchpolar.decoders.results import Decoded
from torchpolar.nr.dci import DCI
from torchpolar.runtime.launch import attempted, has_triton
from torchpolar.runtime.random import gpu_noise_fault
from torchpolar.runtime.torch_private import tree_map
from torchpolar.runtime.version import __version__
from torchpolar.simulation.stopwatch import Stopwatch

_COPIES = {"numba": 8, "triton": 128, "torch": 1}  # of the frames, in the batch that is timed


class Finding(NamedTuple):
    test: str
    backend: str
    differing: str
    speed: str
    fault: str | None


def describe(device: torch.device) -> str:
    names = ["torch", "numba", *(["triton"] if has_triton() else [])]
    versions = ", ".join(f"{name} {importlib.import_module(name).__version__}" for name in names)
    model = torch.cuda.get_device_name(device) if device.type == "cuda" else platform.machine()
    python = f"Python {platform.python_version()} on {platform.system()}"
    return f"torchpolar {__version__}, {versions}, {python}\nDevice {device}: {model}"


def findings(device: torch.device) -> Iterator[Finding]:
    fused = device.type == "cuda" and has_triton()
    backends = ["numba"] if device.type == "cpu" else ["triton"] if fused else []
    for name, build in _decoders().items():
        reference = build(backend="torch")
        llr = trust.probe_frames(reference.code, trust.FRAMES)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            expected = reference.decode(llr)
            found = [
                _check(build(backend=one), llr, expected, device) for one in (*backends, "torch")
            ]
        yield from (finding._replace(test=name) for finding in found)
    if fused:
        yield Finding("Noise", "triton", "", "", gpu_noise_fault(device))


def _decoders() -> dict[str, Callable[..., Any]]:
    code, make = design_polar(1024, 512, method="nr", crc="CRC11"), functools.partial
    return {
        "SC (1024,512)": make(SCDecoder, code),
        "SC, exact": make(SCDecoder, code, check_node="exact"),
        "List 8": make(ListDecoder, code, 8),
        "List 32, adaptive": make(ListDecoder, code, 32, adaptive=True),
        "List 8, PAC (128,64)": make(ListDecoder, design_pac(128, 64), 8),
        "List 8, DCI (432,40)": make(ListDecoder, DCI(40, 432).code, 8),
        "BP 20": make(BPDecoder, code, scale=0.9375),
        "Neural BP 5": make(NeuralBPDecoder, code, scale=0.875),
    }


def _check(decoder: Any, llr: Tensor, expected: Decoded, device: torch.device) -> Finding:
    cells = ["", ""]

    def compare() -> str | None:
        frames, fused = llr.to(device), decoder.to(device).backend == "triton"
        found = TRITON.decode(decoder, frames) if fused else decoder.decode(frames)
        count = trust.differing(tree_map(Tensor.cpu, found), expected)
        cells[0] = f"{count} of {len(llr)}"
        if not trust.agrees(count, len(llr)):
            return "DIFFERS"
        batch = frames.repeat(_COPIES[decoder.backend], 1)
        seconds = min(_seconds(decoder, batch) for _ in range(2))
        cells[1] = f"{len(batch) * decoder.code.k / seconds / 1e6:.1f}"
        return None

    fault = attempted(compare)
    return Finding("", decoder.backend, cells[0], cells[1], fault)


def _seconds(decoder: Any, llr: Tensor) -> float:
    with Stopwatch(llr.device) as watch:
        message = decoder(llr)
    message[0].cpu()
    return watch.seconds()
