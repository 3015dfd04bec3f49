"""The decoders of a code's parts."""

from collections.abc import Callable
from typing import Any, TypeAlias

from torch import Tensor, nn

from torchpolar.decoders.advice import wrong_code
from torchpolar.decoders.binary import BinaryDecoder

Part: TypeAlias = str | dict[str, Any] | Callable[[Any], Any]
"""A decoder's `type` in configs, a mapping of that and its options, or a function of the code."""


def require(code: Any, cls: type) -> None:
    if not isinstance(code, cls):
        raise wrong_code(f"be a {cls.__name__}", code)


def has_soft_output(decoder: Any) -> bool:
    return hasattr(decoder, "soft") and getattr(decoder, "_has_soft_output", True)


class CombinedDecoder(BinaryDecoder):
    """Moves tensors between other decoders. `backend` is that of those that it builds by name."""

    def _part(self, name: str, part: Part, code: Any) -> Any:
        from torchpolar.decoders.table import build_decoder  # which imports the subclasses

        if isinstance(part, str | dict):
            options: dict[str, Any] = {"type": part} if isinstance(part, str) else dict(part)
            if self.backend != "auto":
                options.setdefault("backend", self.backend)
            return build_decoder(code, options.pop("type", None), options)
        if isinstance(part, nn.Module) or not callable(part):
            raise TypeError(
                f'{name} must be a name such as "bcjr", or a function from a code to its decoder '
                f"such as tp.BCJRDecoder; got an instance of {type(part).__name__}"
            )
        return part(code)

    def _described(self, **parts: Any) -> dict[str, Any]:
        """The settings of each part. A class of the user's has the type None."""
        from torchpolar.decoders.table import describe_decoder

        return {name: describe_decoder(part) or {"type": None} for name, part in parts.items()}

    def _uses_numba(self, llr: Tensor) -> bool:
        return False
