"""Which decoder a refusal should send the user to."""

from typing import Any

_BY_CLASS = {
    "PolarCode": "ListDecoder",
    "ReedSolomon": "BerlekampMasseyDecoder or KoetterVardyDecoder",
    "BCHCode": "BerlekampMasseyDecoder or OSDecoder",
    "ConvolutionalCode": "ViterbiDecoder",
    "TurboCode": "TurboDecoder",
    "ProductCode": "ProductDecoder",
    "StaircaseCode": "StaircaseDecoder",
    "ConcatenatedCode": "ConcatenatedDecoder",
    "GeneralisedConcatenatedCode": "MultistageDecoder",
    "LinearCode": "OSDecoder or TannerBPDecoder",
}


def wrong_code(expected: str, code: Any, alternative: str = "") -> TypeError:
    """The error for a code that is not `expected`, which names that code's usual decoder."""
    names = [_BY_CLASS[cls.__name__] for cls in type(code).__mro__ if cls.__name__ in _BY_CLASS]
    advice = f"; use {names[0]}{alternative and ', or ' + alternative}" if names else ""
    return TypeError(f"code must {expected}, got {type(code).__name__}{advice}")
