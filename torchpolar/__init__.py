"""Polar codes as PyTorch modules, with compiled decoders and an error-rate simulator.

Names are imported on first use, so that the command line starts without loading torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from torchpolar.algebra.field import GF as GF
    from torchpolar.channels.awgn import AWGN as AWGN
    from torchpolar.channels.discrete import BEC as BEC
    from torchpolar.channels.discrete import BSC as BSC
    from torchpolar.channels.modulation import PAM as PAM
    from torchpolar.channels.modulation import QAM as QAM
    from torchpolar.channels.rayleigh import Rayleigh as Rayleigh
    from torchpolar.codes.convert import as_polar as as_polar
    from torchpolar.codes.convolutional import ConvolutionalCode as ConvolutionalCode
    from torchpolar.codes.encoder import Encoder as Encoder
    from torchpolar.codes.generalised import (
        GeneralisedConcatenatedCode as GeneralisedConcatenatedCode,
    )
    from torchpolar.codes.linear import LinearCode as LinearCode
    from torchpolar.codes.polar import PolarCode as PolarCode
    from torchpolar.codes.reed_solomon import ReedSolomon as ReedSolomon
    from torchpolar.construction.algebraic import bch as bch
    from torchpolar.construction.algebraic import extended_bch as extended_bch
    from torchpolar.construction.algebraic import reed_muller as reed_muller
    from torchpolar.construction.ldpc import design_ldpc as design_ldpc
    from torchpolar.construction.pac import design_pac as design_pac
    from torchpolar.construction.polar import design_polar as design_polar
    from torchpolar.construction.search import learn_frozen_set as learn_frozen_set
    from torchpolar.construction.subcode import design_subcode as design_subcode
    from torchpolar.decoders.algebraic.hard import BerlekampMasseyDecoder as BerlekampMasseyDecoder
    from torchpolar.decoders.bp.decoder import BPDecoder as BPDecoder
    from torchpolar.decoders.bp.neural import NeuralBPDecoder as NeuralBPDecoder
    from torchpolar.decoders.erasure.decoder import ErasureDecoder as ErasureDecoder
    from torchpolar.decoders.flip.decoder import FlipDecoder as FlipDecoder
    from torchpolar.decoders.in_model import SoftOutput as SoftOutput
    from torchpolar.decoders.in_model import bit_loss as bit_loss
    from torchpolar.decoders.list.decoder import ListDecoder as ListDecoder
    from torchpolar.decoders.multistage.decoder import MultistageDecoder as MultistageDecoder
    from torchpolar.decoders.ordered.decoder import OSDecoder as OSDecoder
    from torchpolar.decoders.partitioned.decoder import (
        PartitionedNeuralDecoder as PartitionedNeuralDecoder,
    )
    from torchpolar.decoders.results import Candidates as Candidates
    from torchpolar.decoders.results import Decoded as Decoded
    from torchpolar.decoders.results import Soft as Soft
    from torchpolar.decoders.sc.decoder import SCDecoder as SCDecoder
    from torchpolar.decoders.scan.decoder import SCANDecoder as SCANDecoder
    from torchpolar.decoders.sequential.decoder import SequentialDecoder as SequentialDecoder
    from torchpolar.decoders.tanner.decoder import TannerBPDecoder as TannerBPDecoder
    from torchpolar.decoders.trellis.decoder import BCJRDecoder as BCJRDecoder
    from torchpolar.decoders.trellis.decoder import ViterbiDecoder as ViterbiDecoder
    from torchpolar.formats.code_file import load_code as load_code
    from torchpolar.formats.code_file import save_code as save_code
    from torchpolar.formats.decoder_file import load_decoder as load_decoder
    from torchpolar.formats.decoder_file import save_decoder as save_decoder
    from torchpolar.simulation.point import Point as Point
    from torchpolar.simulation.results import Results as Results
    from torchpolar.simulation.results import load_results as load_results
    from torchpolar.simulation.simulate import simulate as simulate

_MODULES = {
    "AWGN": "channels.awgn",
    "BCJRDecoder": "decoders.trellis.decoder",
    "BEC": "channels.discrete",
    "BPDecoder": "decoders.bp.decoder",
    "BSC": "channels.discrete",
    "BerlekampMasseyDecoder": "decoders.algebraic.hard",
    "Candidates": "decoders.results",
    "ConvolutionalCode": "codes.convolutional",
    "Decoded": "decoders.results",
    "Encoder": "codes.encoder",
    "ErasureDecoder": "decoders.erasure.decoder",
    "FlipDecoder": "decoders.flip.decoder",
    "GF": "algebra.field",
    "GeneralisedConcatenatedCode": "codes.generalised",
    "LinearCode": "codes.linear",
    "ListDecoder": "decoders.list.decoder",
    "MultistageDecoder": "decoders.multistage.decoder",
    "NeuralBPDecoder": "decoders.bp.neural",
    "OSDecoder": "decoders.ordered.decoder",
    "PAM": "channels.modulation",
    "PartitionedNeuralDecoder": "decoders.partitioned.decoder",
    "Point": "simulation.point",
    "PolarCode": "codes.polar",
    "QAM": "channels.modulation",
    "Rayleigh": "channels.rayleigh",
    "ReedSolomon": "codes.reed_solomon",
    "Results": "simulation.results",
    "SCANDecoder": "decoders.scan.decoder",
    "SCDecoder": "decoders.sc.decoder",
    "SequentialDecoder": "decoders.sequential.decoder",
    "Soft": "decoders.results",
    "SoftOutput": "decoders.in_model",
    "TannerBPDecoder": "decoders.tanner.decoder",
    "ViterbiDecoder": "decoders.trellis.decoder",
    "as_polar": "codes.convert",
    "bch": "construction.algebraic",
    "bit_loss": "decoders.in_model",
    "design_ldpc": "construction.ldpc",
    "design_pac": "construction.pac",
    "design_polar": "construction.polar",
    "design_subcode": "construction.subcode",
    "extended_bch": "construction.algebraic",
    "learn_frozen_set": "construction.search",
    "load_code": "formats.code_file",
    "load_decoder": "formats.decoder_file",
    "load_results": "simulation.results",
    "reed_muller": "construction.algebraic",
    "save_code": "formats.code_file",
    "save_decoder": "formats.decoder_file",
    "simulate": "simulation.simulate",
}
__all__ = list(_MODULES)
_PACKAGES = ("analysis", "compat", "nr", "storage", "training")


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
