"""The names by which files and the command line refer to decoders. Nothing else is built."""

import inspect
from typing import Any

from torchpolar.codes.convert import as_polar
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.decoders.composite.concatenated import ConcatenatedDecoder
from torchpolar.decoders.composite.multistage import MultistageDecoder
from torchpolar.decoders.composite.product import ProductDecoder
from torchpolar.decoders.composite.staircase import StaircaseDecoder
from torchpolar.decoders.composite.turbo import TurboDecoder
from torchpolar.decoders.linear.block.exhaustive import ExhaustiveDecoder
from torchpolar.decoders.linear.block.information_set import InformationSetDecoder
from torchpolar.decoders.linear.block.reed_muller import HadamardDecoder, MajorityLogicDecoder
from torchpolar.decoders.linear.block.syndrome import SyndromeDecoder
from torchpolar.decoders.linear.erasure.decoder import ErasureDecoder
from torchpolar.decoders.linear.ordered.decoder import OSDecoder
from torchpolar.decoders.linear.tanner.decoder import TannerBPDecoder
from torchpolar.decoders.linear.trellis.decoder import BCJRDecoder, ViterbiDecoder
from torchpolar.decoders.polar.base import PolarDecoder
from torchpolar.decoders.polar.flip.decoder import FlipDecoder
from torchpolar.decoders.polar.iterative.bp.decoder import BPDecoder
from torchpolar.decoders.polar.iterative.bp.neural import NeuralBPDecoder
from torchpolar.decoders.polar.iterative.scan.decoder import SCANDecoder
from torchpolar.decoders.polar.list.decoder import ListDecoder
from torchpolar.decoders.polar.partitioned.decoder import PartitionedNeuralDecoder
from torchpolar.decoders.polar.sc.decoder import SCDecoder
from torchpolar.decoders.polar.sequential.decoder import SequentialDecoder
from torchpolar.decoders.reed_solomon.chase import ChaseDecoder
from torchpolar.decoders.reed_solomon.guruswami_sudan import GuruswamiSudanDecoder
from torchpolar.decoders.reed_solomon.hard import BerlekampMasseyDecoder
from torchpolar.decoders.reed_solomon.koetter_vardy import KoetterVardyDecoder
from torchpolar.runtime import arguments
from torchpolar.runtime.files import check_fields

DECODERS: dict[str, type[Any]] = {
    "sc": SCDecoder,
    "list": ListDecoder,
    "flip": FlipDecoder,
    "sequential": SequentialDecoder,
    "bp": BPDecoder,
    "scan": SCANDecoder,
    "neural-bp": NeuralBPDecoder,
    "tanner-bp": TannerBPDecoder,
    "erasure": ErasureDecoder,
    "multistage": MultistageDecoder,
    "partitioned": PartitionedNeuralDecoder,
    "berlekamp-massey": BerlekampMasseyDecoder,
    "guruswami-sudan": GuruswamiSudanDecoder,
    "koetter-vardy": KoetterVardyDecoder,
    "chase": ChaseDecoder,
    "viterbi": ViterbiDecoder,
    "bcjr": BCJRDecoder,
    "osd": OSDecoder,
    "syndrome": SyndromeDecoder,
    "information-set": InformationSetDecoder,
    "exhaustive": ExhaustiveDecoder,
    "majority-logic": MajorityLogicDecoder,
    "hadamard": HadamardDecoder,
    "turbo": TurboDecoder,
    "product": ProductDecoder,
    "staircase": StaircaseDecoder,
    "concatenated": ConcatenatedDecoder,
}


def build_decoder(code: Any, kind: str, options: dict[str, Any]) -> Any:
    """The decoder of this `kind` for `code`, which a polar decoder gets through `as_polar`."""
    cls = DECODERS[arguments.choice("the decoder", kind, DECODERS)]
    check_fields(
        f"the {kind} decoder", options, set(), set(inspect.signature(cls).parameters) - {"code"}
    )
    converts = issubclass(cls, PolarDecoder) and not isinstance(code, ReedSolomon)
    return cls(as_polar(code) if converts else code, **options)


def describe_decoder(decoder: Any) -> dict[str, Any] | None:
    """The `type` and options that build this decoder again; None for a class of the user's."""
    kinds = [kind for kind, cls in DECODERS.items() if type(decoder) is cls]
    if not kinds or {"type": None} in decoder.settings().values():  # or a part of the user's
        return None
    return {"type": kinds[0], **decoder.settings()}
