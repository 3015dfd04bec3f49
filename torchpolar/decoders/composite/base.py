"""The decoders of a code's parts."""

from collections.abc import Callable
from typing import Any, TypeAlias

from torch import Tensor, nn

from torchpolar.decoders.advice import wrong_code
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.scale import check_not_bits
from torchpolar.decoders.linear.base import BinaryDecoder

Part: TypeAlias = str | dict[str, Any] | Callable[[Any], Any]
"""A decoder's `type` in configs, a mapping of that and its options, or a function of the code."""


def require(code: Any, cls: type) -> None:
    if not isinstance(code, cls):
        raise wrong_code(f"be a {cls.__name__}", code)


class CombinedDecoder(BinaryDecoder):
    """Moves tensors between other decoders. `backend` is that of those that it builds by name."""

    _backends = ("torch",)
    _named: tuple[str, ...] = ()  # the parts that follow `backend`

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        if name == "backend":
            for part in self._named:
                getattr(self, part).backend = value
        self._named = tuple(part for part in self._named if part != name)

    def _add_part(self, name: str, part: Part, code: Any) -> None:
        from torchpolar.decoders.registry import build_decoder  # which imports the subclasses

        if isinstance(part, str | dict):
            options: dict[str, Any] = {"type": part} if isinstance(part, str) else dict(part)
            follows = "backend" not in options
            if self.backend != "auto":
                options.setdefault("backend", self.backend)
            setattr(self, name, build_decoder(code, options.pop("type", None), options))
            self._named += (name,) * follows
        elif isinstance(part, nn.Module) or not callable(part):
            raise TypeError(
                f'{name} must be a name such as "bcjr", or a function from a code to its decoder '
                f"such as tp.BCJRDecoder; got an instance of {type(part).__name__}"
            )
        else:
            setattr(self, name, part(code))

    def _described(self, **parts: Any) -> dict[str, Any]:
        """The settings of each part. A class of the user's has the type None."""
        from torchpolar.decoders.registry import describe_decoder

        return {name: describe_decoder(part) or {"type": None} for name, part in parts.items()}

    def _minds_scale(self) -> bool:
        return any(isinstance(part, Decoder) and part._minds_scale() for part in self.children())

    def _check_values(self, llr: Tensor) -> None:
        check_not_bits(llr)  # since a part may read only the signs
        super()._check_values(llr)
