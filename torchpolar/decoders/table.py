"""The names by which files and the command line refer to decoders. Nothing else is built."""

import inspect
from typing import Any

from torchpolar.codes.convert import as_polar
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.decoders.algebraic.chase import ChaseDecoder
from torchpolar.decoders.algebraic.guruswami_sudan import GuruswamiSudanDecoder
from torchpolar.decoders.algebraic.hard import BerlekampMasseyDecoder
from torchpolar.decoders.algebraic.koetter_vardy import KoetterVardyDecoder
from torchpolar.decoders.block.exhaustive import ExhaustiveDecoder
from torchpolar.decoders.block.information_set import InformationSetDecoder
from torchpolar.decoders.block.reed_muller import HadamardDecoder, MajorityLogicDecoder
from torchpolar.decoders.block.syndrome import SyndromeDecoder
from torchpolar.decoders.bp.decoder import BPDecoder
from torchpolar.decoders.bp.neural import NeuralBPDecoder
from torchpolar.decoders.combined.concatenated import ConcatenatedDecoder
from torchpolar.decoders.combined.product import ProductDecoder
from torchpolar.decoders.combined.staircase import StaircaseDecoder
from torchpolar.decoders.combined.turbo import TurboDecoder
from torchpolar.decoders.erasure.decoder import ErasureDecoder
from torchpolar.decoders.flip.decoder import FlipDecoder
from torchpolar.decoders.list.decoder import ListDecoder
from torchpolar.decoders.multistage.decoder import MultistageDecoder
from torchpolar.decoders.ordered.decoder import OSDecoder
from torchpolar.decoders.partitioned.decoder import PartitionedNeuralDecoder
from torchpolar.decoders.polar import PolarDecoder
from torchpolar.decoders.sc.decoder import SCDecoder
from torchpolar.decoders.scan.decoder import SCANDecoder
from torchpolar.decoders.sequential.decoder import SequentialDecoder
from torchpolar.decoders.tanner.decoder import TannerBPDecoder
from torchpolar.decoders.trellis.decoder import BCJRDecoder, ViterbiDecoder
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
