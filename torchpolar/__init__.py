"""Polar codes as PyTorch modules, with compiled decoders and an error-rate simulator.

Names are imported on first use, so that the command line starts without loading torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from torchpolar.channels.awgn import AWGN as AWGN
    from torchpolar.channels.discrete import BEC as BEC
    from torchpolar.channels.discrete import BSC as BSC
    from torchpolar.codes.polar import PolarCode as PolarCode
    from torchpolar.construction.polar import design_polar as design_polar
    from torchpolar.decoders.list.decoder import ListDecoder as ListDecoder
    from torchpolar.decoders.results import Candidates as Candidates
    from torchpolar.decoders.results import Decoded as Decoded
    from torchpolar.decoders.sc.decoder import SCDecoder as SCDecoder
    from torchpolar.formats.code_file import load_code as load_code
    from torchpolar.formats.code_file import save_code as save_code
    from torchpolar.simulation.point import Point as Point
    from torchpolar.simulation.results import Results as Results
    from torchpolar.simulation.results import load_results as load_results
    from torchpolar.simulation.simulate import simulate as simulate

_MODULES = {
    "AWGN": "channels.awgn",
    "BEC": "channels.discrete",
    "BSC": "channels.discrete",
    "Candidates": "decoders.results",
    "Decoded": "decoders.results",
    "ListDecoder": "decoders.list.decoder",
    "Point": "simulation.point",
    "PolarCode": "codes.polar",
    "Results": "simulation.results",
    "SCDecoder": "decoders.sc.decoder",
    "design_polar": "construction.polar",
    "load_code": "formats.code_file",
    "load_results": "simulation.results",
    "save_code": "formats.code_file",
    "simulate": "simulation.simulate",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
