"""The decoders of a code's parts."""

from typing import Annotated, Any, ClassVar, TypeAlias

from torch import Tensor, nn

from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.scale import check_not_bits
from torchpolar.decoders.registry import build_decoder, split_type, wrong_code
from torchpolar.runtime.declared import Option
from torchpolar.runtime.options import unchecked


def _recipe(name: str, part: object) -> object:
    if isinstance(part, nn.Module) or not (callable(part) or isinstance(part, str | dict)):
        raise TypeError(
            f'{name} must be a name such as "bcjr", or a function from a code to its decoder '
            f"such as tp.BCJRDecoder; got an instance of {type(part).__name__}"
        )
    return part


Part: TypeAlias = Annotated[Any, Option(unchecked, assignable=True, first_check=_recipe)]
"""A decoder's `type` in configs, a mapping of that and its options, or a function of the code.

It becomes the decoder itself, and that is what may be assigned."""


def code_of(cls: type) -> Option:
    def check(name: str, code: object) -> object:
        if not isinstance(code, cls):
            raise wrong_code(f"be a {cls.__name__}", code)
        return code

    return Option(check, stored=False)


class CompositeDecoder(Decoder):
    """Moves tensors between other decoders. `backend` is that of those that it builds by name."""

    _backends: ClassVar[tuple[str, ...]] = ("torch",)
    _hands_backend_on = True

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        if name == "backend":
            for part in self.children():
                if getattr(part, "_follows_backend", False):
                    part.backend = value
        elif self._declared[name][1].first_check is _recipe:
            self._check_part(name, value)

    def _check_part(self, name: str, part: Any) -> None:
        if not hasattr(part, "decode"):
            raise TypeError(f"{name} must be a decoder, got {type(part).__name__}")

    def _add_part(self, name: str, code: object) -> None:
        part = getattr(self, name)
        if isinstance(part, str | dict):
            kind, options = split_type(part)
            follows = "backend" not in options
            part = build_decoder(code, kind, {"backend": self.backend} | options)
            part._follows_backend = follows
        elif not isinstance(part, nn.Module):
            part = part(code)
        self._check_part(name, part)
        self._fix(**{name: part})

    def _minds_scale(self) -> bool:
        return any(isinstance(part, Decoder) and part._minds_scale() for part in self.children())

    def _check_values(self, llr: Tensor) -> None:
        check_not_bits(llr)  # since a part may read only the signs
        super()._check_values(llr)
