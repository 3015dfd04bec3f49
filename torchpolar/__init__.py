"""Polar codes as PyTorch modules, with compiled decoders and an error-rate simulator.

Names are imported on first use, so that the command line starts without loading torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

from torchpolar.runtime.version import __version__ as __version__

if TYPE_CHECKING:
    from torchpolar.algebra.boolean import zhegalkin_transform as zhegalkin_transform
    from torchpolar.algebra.field import GF as GF
    from torchpolar.channels.awgn import AWGN as AWGN
    from torchpolar.channels.discrete import BEC as BEC
    from torchpolar.channels.discrete import BSC as BSC
    from torchpolar.channels.modulation import PAM as PAM
    from torchpolar.channels.modulation import QAM as QAM
    from torchpolar.channels.rayleigh import Rayleigh as Rayleigh
    from torchpolar.codes.concatenated import ConcatenatedCode as ConcatenatedCode
    from torchpolar.codes.convert import as_polar as as_polar
    from torchpolar.codes.convolutional import ConvolutionalCode as ConvolutionalCode
    from torchpolar.codes.encoder import Encoder as Encoder
    from torchpolar.codes.generalised import (
        GeneralisedConcatenatedCode as GeneralisedConcatenatedCode,
    )
    from torchpolar.codes.interleavers import block_interleaver as block_interleaver
    from torchpolar.codes.interleavers import polynomial_interleaver as polynomial_interleaver
    from torchpolar.codes.interleavers import spread_interleaver as spread_interleaver
    from torchpolar.codes.kernels.kernel import Kernel as Kernel
    from torchpolar.codes.kernels.named import bch_kernel as bch_kernel
    from torchpolar.codes.linear import LinearCode as LinearCode
    from torchpolar.codes.polar import PolarCode as PolarCode
    from torchpolar.codes.product import ProductCode as ProductCode
    from torchpolar.codes.reed_solomon import ReedSolomon as ReedSolomon
    from torchpolar.codes.staircase import StaircaseCode as StaircaseCode
    from torchpolar.codes.systematic.encoder import SystematicEncoder as SystematicEncoder
    from torchpolar.codes.turbo import TurboCode as TurboCode
    from torchpolar.construction.algebraic import bch as bch
    from torchpolar.construction.algebraic import extended_bch as extended_bch
    from torchpolar.construction.algebraic import reed_muller as reed_muller
    from torchpolar.construction.classical import golay as golay
    from torchpolar.construction.classical import hamming as hamming
    from torchpolar.construction.classical import rao_reddy as rao_reddy
    from torchpolar.construction.classical import repetition as repetition
    from torchpolar.construction.classical import single_parity_check as single_parity_check
    from torchpolar.construction.family import CodeFamily as CodeFamily
    from torchpolar.construction.ldpc import design_ldpc as design_ldpc
    from torchpolar.construction.modify import dual as dual
    from torchpolar.construction.modify import extend as extend
    from torchpolar.construction.modify import plotkin as plotkin
    from torchpolar.construction.modify import puncture as puncture
    from torchpolar.construction.modify import shorten as shorten
    from torchpolar.construction.modify import systematic_form as systematic_form
    from torchpolar.construction.pac import design_pac as design_pac
    from torchpolar.construction.polar import design_polar as design_polar
    from torchpolar.construction.search import learn_frozen_set as learn_frozen_set
    from torchpolar.construction.shortened import design_shortened as design_shortened
    from torchpolar.construction.shortened import search_shortening as search_shortening
    from torchpolar.construction.subcode import design_subcode as design_subcode
    from torchpolar.decoders.algebraic.chase import ChaseDecoder as ChaseDecoder
    from torchpolar.decoders.algebraic.guruswami_sudan import (
        GuruswamiSudanDecoder as GuruswamiSudanDecoder,
    )
    from torchpolar.decoders.algebraic.hard import BerlekampMasseyDecoder as BerlekampMasseyDecoder
    from torchpolar.decoders.algebraic.koetter_vardy import (
        KoetterVardyDecoder as KoetterVardyDecoder,
    )
    from torchpolar.decoders.block.exhaustive import ExhaustiveDecoder as ExhaustiveDecoder
    from torchpolar.decoders.block.information_set import (
        InformationSetDecoder as InformationSetDecoder,
    )
    from torchpolar.decoders.block.reed_muller import HadamardDecoder as HadamardDecoder
    from torchpolar.decoders.block.reed_muller import MajorityLogicDecoder as MajorityLogicDecoder
    from torchpolar.decoders.block.syndrome import SyndromeDecoder as SyndromeDecoder
    from torchpolar.decoders.bp.decoder import BPDecoder as BPDecoder
    from torchpolar.decoders.bp.neural import NeuralBPDecoder as NeuralBPDecoder
    from torchpolar.decoders.combined.concatenated import ConcatenatedDecoder as ConcatenatedDecoder
    from torchpolar.decoders.combined.product import ProductDecoder as ProductDecoder
    from torchpolar.decoders.combined.staircase import StaircaseDecoder as StaircaseDecoder
    from torchpolar.decoders.combined.turbo import TurboDecoder as TurboDecoder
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
    "ChaseDecoder": "decoders.algebraic.chase",
    "CodeFamily": "construction.family",
    "ConcatenatedCode": "codes.concatenated",
    "ConcatenatedDecoder": "decoders.combined.concatenated",
    "ConvolutionalCode": "codes.convolutional",
    "Decoded": "decoders.results",
    "Encoder": "codes.encoder",
    "ErasureDecoder": "decoders.erasure.decoder",
    "ExhaustiveDecoder": "decoders.block.exhaustive",
    "FlipDecoder": "decoders.flip.decoder",
    "GF": "algebra.field",
    "GeneralisedConcatenatedCode": "codes.generalised",
    "GuruswamiSudanDecoder": "decoders.algebraic.guruswami_sudan",
    "HadamardDecoder": "decoders.block.reed_muller",
    "InformationSetDecoder": "decoders.block.information_set",
    "Kernel": "codes.kernels.kernel",
    "KoetterVardyDecoder": "decoders.algebraic.koetter_vardy",
    "LinearCode": "codes.linear",
    "ListDecoder": "decoders.list.decoder",
    "MajorityLogicDecoder": "decoders.block.reed_muller",
    "MultistageDecoder": "decoders.multistage.decoder",
    "NeuralBPDecoder": "decoders.bp.neural",
    "OSDecoder": "decoders.ordered.decoder",
    "PAM": "channels.modulation",
    "PartitionedNeuralDecoder": "decoders.partitioned.decoder",
    "Point": "simulation.point",
    "PolarCode": "codes.polar",
    "ProductCode": "codes.product",
    "ProductDecoder": "decoders.combined.product",
    "QAM": "channels.modulation",
    "Rayleigh": "channels.rayleigh",
    "ReedSolomon": "codes.reed_solomon",
    "Results": "simulation.results",
    "SCANDecoder": "decoders.scan.decoder",
    "SCDecoder": "decoders.sc.decoder",
    "SequentialDecoder": "decoders.sequential.decoder",
    "Soft": "decoders.results",
    "SoftOutput": "decoders.in_model",
    "StaircaseCode": "codes.staircase",
    "StaircaseDecoder": "decoders.combined.staircase",
    "SyndromeDecoder": "decoders.block.syndrome",
    "SystematicEncoder": "codes.systematic.encoder",
    "TannerBPDecoder": "decoders.tanner.decoder",
    "TurboCode": "codes.turbo",
    "TurboDecoder": "decoders.combined.turbo",
    "ViterbiDecoder": "decoders.trellis.decoder",
    "as_polar": "codes.convert",
    "bch": "construction.algebraic",
    "bch_kernel": "codes.kernels.named",
    "bit_loss": "decoders.in_model",
    "block_interleaver": "codes.interleavers",
    "design_ldpc": "construction.ldpc",
    "design_pac": "construction.pac",
    "design_polar": "construction.polar",
    "design_shortened": "construction.shortened",
    "design_subcode": "construction.subcode",
    "dual": "construction.modify",
    "extend": "construction.modify",
    "extended_bch": "construction.algebraic",
    "golay": "construction.classical",
    "hamming": "construction.classical",
    "learn_frozen_set": "construction.search",
    "load_code": "formats.code_file",
    "load_decoder": "formats.decoder_file",
    "load_results": "simulation.results",
    "plotkin": "construction.modify",
    "polynomial_interleaver": "codes.interleavers",
    "puncture": "construction.modify",
    "rao_reddy": "construction.classical",
    "reed_muller": "construction.algebraic",
    "repetition": "construction.classical",
    "save_code": "formats.code_file",
    "save_decoder": "formats.decoder_file",
    "search_shortening": "construction.shortened",
    "shorten": "construction.modify",
    "simulate": "simulation.simulate",
    "single_parity_check": "construction.classical",
    "spread_interleaver": "codes.interleavers",
    "systematic_form": "construction.modify",
    "zhegalkin_transform": "algebra.boolean",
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
