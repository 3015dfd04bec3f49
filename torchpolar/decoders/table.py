"""The names by which files and the command line refer to decoders. Nothing else is built."""

import inspect
from typing import Any

from torchpolar.codes.convert import as_polar
from torchpolar.decoders.algebraic.hard import BerlekampMasseyDecoder
from torchpolar.decoders.bp.decoder import BPDecoder
from torchpolar.decoders.bp.neural import NeuralBPDecoder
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
    "viterbi": ViterbiDecoder,
    "bcjr": BCJRDecoder,
    "osd": OSDecoder,
}


def build_decoder(code: Any, kind: str, options: dict[str, Any]) -> Any:
    """The decoder of this `kind` for `code`, which a polar decoder gets through `as_polar`."""
    cls = DECODERS[arguments.choice("the decoder", kind, DECODERS)]
    check_fields(
        f"the {kind} decoder", options, set(), set(inspect.signature(cls).parameters) - {"code"}
    )
    return cls(as_polar(code) if issubclass(cls, PolarDecoder) else code, **options)


def describe_decoder(decoder: Any) -> dict[str, Any] | None:
    """The `type` and options that build this decoder again; None for a class of the user's."""
    kinds = [kind for kind, cls in DECODERS.items() if type(decoder) is cls]
    return {"type": kinds[0], **decoder.settings()} if kinds else None
