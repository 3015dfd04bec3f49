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
    from torchpolar.decoders.composite.concatenated import (
        ConcatenatedDecoder as ConcatenatedDecoder,
    )
    from torchpolar.decoders.composite.multistage import MultistageDecoder as MultistageDecoder
    from torchpolar.decoders.composite.product import ProductDecoder as ProductDecoder
    from torchpolar.decoders.composite.staircase import StaircaseDecoder as StaircaseDecoder
    from torchpolar.decoders.composite.turbo import TurboDecoder as TurboDecoder
    from torchpolar.decoders.layers import SoftOutput as SoftOutput
    from torchpolar.decoders.layers import bit_loss as bit_loss
    from torchpolar.decoders.linear.block.exhaustive import ExhaustiveDecoder as ExhaustiveDecoder
    from torchpolar.decoders.linear.block.information_set import (
        InformationSetDecoder as InformationSetDecoder,
    )
    from torchpolar.decoders.linear.block.reed_muller import HadamardDecoder as HadamardDecoder
    from torchpolar.decoders.linear.block.reed_muller import (
        MajorityLogicDecoder as MajorityLogicDecoder,
    )
    from torchpolar.decoders.linear.block.syndrome import SyndromeDecoder as SyndromeDecoder
    from torchpolar.decoders.linear.erasure.decoder import ErasureDecoder as ErasureDecoder
    from torchpolar.decoders.linear.ordered.decoder import OSDecoder as OSDecoder
    from torchpolar.decoders.linear.tanner.decoder import TannerBPDecoder as TannerBPDecoder
    from torchpolar.decoders.linear.trellis.decoder import BCJRDecoder as BCJRDecoder
    from torchpolar.decoders.linear.trellis.decoder import ViterbiDecoder as ViterbiDecoder
    from torchpolar.decoders.polar.flip.decoder import FlipDecoder as FlipDecoder
    from torchpolar.decoders.polar.iterative.bp.decoder import BPDecoder as BPDecoder
    from torchpolar.decoders.polar.iterative.bp.neural import NeuralBPDecoder as NeuralBPDecoder
    from torchpolar.decoders.polar.iterative.scan.decoder import SCANDecoder as SCANDecoder
    from torchpolar.decoders.polar.list.decoder import ListDecoder as ListDecoder
    from torchpolar.decoders.polar.partitioned.decoder import (
        PartitionedNeuralDecoder as PartitionedNeuralDecoder,
    )
    from torchpolar.decoders.polar.sc.decoder import SCDecoder as SCDecoder
    from torchpolar.decoders.polar.sequential.decoder import SequentialDecoder as SequentialDecoder
    from torchpolar.decoders.reed_solomon.chase import ChaseDecoder as ChaseDecoder
    from torchpolar.decoders.reed_solomon.guruswami_sudan import (
        GuruswamiSudanDecoder as GuruswamiSudanDecoder,
    )
    from torchpolar.decoders.reed_solomon.hard import (
        BerlekampMasseyDecoder as BerlekampMasseyDecoder,
    )
    from torchpolar.decoders.reed_solomon.koetter_vardy import (
        KoetterVardyDecoder as KoetterVardyDecoder,
    )
    from torchpolar.decoders.results import Candidates as Candidates
    from torchpolar.decoders.results import Decoded as Decoded
    from torchpolar.decoders.results import Soft as Soft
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
    "BCJRDecoder": "decoders.linear.trellis.decoder",
    "BEC": "channels.discrete",
    "BPDecoder": "decoders.polar.iterative.bp.decoder",
    "BSC": "channels.discrete",
    "BerlekampMasseyDecoder": "decoders.reed_solomon.hard",
    "Candidates": "decoders.results",
    "ChaseDecoder": "decoders.reed_solomon.chase",
    "CodeFamily": "construction.family",
    "ConcatenatedCode": "codes.concatenated",
    "ConcatenatedDecoder": "decoders.composite.concatenated",
    "ConvolutionalCode": "codes.convolutional",
    "Decoded": "decoders.results",
    "Encoder": "codes.encoder",
    "ErasureDecoder": "decoders.linear.erasure.decoder",
    "ExhaustiveDecoder": "decoders.linear.block.exhaustive",
    "FlipDecoder": "decoders.polar.flip.decoder",
    "GF": "algebra.field",
    "GeneralisedConcatenatedCode": "codes.generalised",
    "GuruswamiSudanDecoder": "decoders.reed_solomon.guruswami_sudan",
    "HadamardDecoder": "decoders.linear.block.reed_muller",
    "InformationSetDecoder": "decoders.linear.block.information_set",
    "Kernel": "codes.kernels.kernel",
    "KoetterVardyDecoder": "decoders.reed_solomon.koetter_vardy",
    "LinearCode": "codes.linear",
    "ListDecoder": "decoders.polar.list.decoder",
    "MajorityLogicDecoder": "decoders.linear.block.reed_muller",
    "MultistageDecoder": "decoders.composite.multistage",
    "NeuralBPDecoder": "decoders.polar.iterative.bp.neural",
    "OSDecoder": "decoders.linear.ordered.decoder",
    "PAM": "channels.modulation",
    "PartitionedNeuralDecoder": "decoders.polar.partitioned.decoder",
    "Point": "simulation.point",
    "PolarCode": "codes.polar",
    "ProductCode": "codes.product",
    "ProductDecoder": "decoders.composite.product",
    "QAM": "channels.modulation",
    "Rayleigh": "channels.rayleigh",
    "ReedSolomon": "codes.reed_solomon",
    "Results": "simulation.results",
    "SCANDecoder": "decoders.polar.iterative.scan.decoder",
    "SCDecoder": "decoders.polar.sc.decoder",
    "SequentialDecoder": "decoders.polar.sequential.decoder",
    "Soft": "decoders.results",
    "SoftOutput": "decoders.layers",
    "StaircaseCode": "codes.staircase",
    "StaircaseDecoder": "decoders.composite.staircase",
    "SyndromeDecoder": "decoders.linear.block.syndrome",
    "SystematicEncoder": "codes.systematic.encoder",
    "TannerBPDecoder": "decoders.linear.tanner.decoder",
    "TurboCode": "codes.turbo",
    "TurboDecoder": "decoders.composite.turbo",
    "ViterbiDecoder": "decoders.linear.trellis.decoder",
    "as_polar": "codes.convert",
    "bch": "construction.algebraic",
    "bch_kernel": "codes.kernels.named",
    "bit_loss": "decoders.layers",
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
