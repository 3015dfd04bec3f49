"""The names by which files and the command line refer to decoders. Nothing else is built."""

import inspect
from typing import Any

from torchpolar.decoders.base import Decoder
from torchpolar.decoders.list.decoder import ListDecoder
from torchpolar.decoders.sc.decoder import SCDecoder
from torchpolar.runtime import arguments
from torchpolar.runtime.files import check_fields

DECODERS: dict[str, type[Decoder]] = {"sc": SCDecoder, "list": ListDecoder}


def build_decoder(code: Any, kind: str, options: dict[str, Any]) -> Decoder:
    """The decoder of this `kind` for `code`."""
    cls = DECODERS[arguments.choice("the decoder", kind, DECODERS)]
    check_fields(
        f"the {kind} decoder", options, set(), set(inspect.signature(cls).parameters) - {"code"}
    )
    return cls(code, **options)
