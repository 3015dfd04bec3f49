"""Modules whose options are declared once, as annotated attributes of the class.

The declaration gives the constructor, its checks, what may be assigned, `settings()` and the repr.
All else is worked out from the options, in `_derive`.
"""

import copy
import dataclasses
import functools
import inspect
import warnings
from collections.abc import Callable, Collection
from typing import Annotated, Any, ClassVar, TypeAlias, dataclass_transform, get_origin

import numpy as np
from torch import Tensor, nn

from torchpolar.runtime import arguments
from torchpolar.runtime.options import Check, OptionModule, checked, optional, unchecked

Settings: TypeAlias = dict[str, Any]
UNKNOWN = {"type": None}  # stands in `settings()` for an argument that no file can hold
_SELF = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)


@dataclasses.dataclass(frozen=True)
class Option:
    """Marks an attribute as an option. Where its default is None, None passes the check."""

    check: Check = unchecked
    assignable: bool = False
    stored: bool = True  # in `settings()`
    first_check: Check = unchecked  # which only the constructor makes


def fixed(check: Callable[..., object] = unchecked, *limits: object) -> Option:
    return Option(checked(check, *limits))


def assignable(check: Callable[..., object], *limits: object) -> Option:
    return Option(checked(check, *limits), assignable=True)


Flag: TypeAlias = Annotated[bool, fixed(arguments.flag)]


@dataclass_transform(eq_default=False)
class Declared(OptionModule):
    """Options are declared as a dataclass's fields are, each `Annotated` with an `Option`.

    A subclass may write a constructor instead, whose arguments are then recorded.
    """

    _declared: ClassVar[dict[str, tuple[inspect.Parameter, Option]]] = {}
    _without: ClassVar[tuple[str, ...]] = ()  # inherited options that keep their defaults

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = _declarations(cls)
        if "__init__" in vars(cls):
            cls.__init__ = _recording(cls.__init__)  # type: ignore[method-assign]
        elif own or "_without" in vars(cls) or Declared in cls.__bases__:
            bases = (vars(base).get("_declared", {}) for base in reversed(cls.__mro__))
            cls._declared = functools.reduce(dict.__or__, bases) | own
            cls._assignable = {
                name: option.check if option.assignable and name not in cls._without else None
                for name, (_, option) in cls._declared.items()
            }
            cls.__init__ = _constructor(cls)  # type: ignore[method-assign]

    def settings(self) -> Settings:
        """The arguments, other than the code, that decide this module's answers, as plain data."""
        return {name: self._plain(getattr(self, name)) for name in self._stored()}

    def extra_repr(self) -> str:
        shown = (pair for pair in self.settings().items() if pair[0] not in self._modules)
        return ", ".join(f"{name}={value!r}" for name, value in shown)

    def _derive(self) -> None:
        """Check the options against each other, and build all that follows from them.

        It may `_fix` an option that was left open, to a value that it accepts in turn.
        """

    def _build(self) -> None:
        self._derive()

    def _unused(self) -> Collection[str]:
        """The options that have no bearing on this module."""
        return ()

    def _stored(self) -> list[str]:
        left_out = {*self._without, *self._unused()}
        stored = (name for name, (_, option) in self._declared.items() if option.stored)
        return [name for name in stored if name not in left_out]

    def _plain(self, value: object) -> object:
        """As JSON would give it back, or `UNKNOWN`. An array is no such value, but a weight is."""
        if isinstance(value, list | tuple):
            return [self._plain(part) for part in value]
        if isinstance(value, dict) and all(isinstance(key, str) for key in value):
            return {key: self._plain(part) for key, part in value.items()}
        if isinstance(value, np.generic | nn.Parameter):
            return value.tolist()
        return value if isinstance(value, int | float | str | None) else UNKNOWN

    def _own_settings(self) -> Settings | None:
        """What a subclass's own constructor was given, and what has been assigned since."""
        if (given := vars(self).get("_arguments")) is None:
            return None
        return {name: self._plain(value) for name, value in given.items()}

    def _is_taken_over(self, name: str, before: object, value: object) -> bool:
        """Whether a subclass may mean an attribute of its own, as it could in version 0.1."""
        is_own = hasattr(type(self).__init__, "__wrapped__")
        was_free = name in ("scale", "offset", "attempts", "order", "alpha")
        return is_own and was_free and self._plain(before) != self._plain(value)

    def __setattr__(self, name: str, value: Any) -> None:
        """An argument that its constructor did not keep as given cannot be told from its value."""
        given, before = vars(self).get("_arguments"), vars(self).get(name)
        super().__setattr__(name, value)
        if given is None and name in self._declared and self._is_taken_over(name, before, value):
            warnings.warn(
                f"setting {name} in the constructor of {type(self).__name__} changes that option "
                "of its base; if you mean so, pass it to super().__init__, or else rename it",
                stacklevel=2,
            )
        if given is None or isinstance(value, Tensor):
            return
        if name in given:
            is_kept = self._plain(before) == self._plain(given[name])
            vars(self)["_arguments"] = given | {name: value if is_kept else UNKNOWN}
        elif name in self._stored() and self._declared[name][1].assignable:
            vars(self)["_arguments"] = given | {name: value}


@dataclasses.dataclass
class _Attribute:
    """An option on its class, for `super()` and `hasattr`. An instance's own value goes first."""

    name: str

    def __get__(self, module: nn.Module | None, owner: type) -> object:
        if module is None:
            return self
        return (
            vars(module)[self.name] if self.name in vars(module) else module.__getattr__(self.name)
        )


def _declarations(cls: type) -> dict[str, tuple[inspect.Parameter, Option]]:
    found: dict[str, tuple[inspect.Parameter, Option]] = {}
    kind: Any = inspect.Parameter.POSITIONAL_OR_KEYWORD
    for name, hint in inspect.get_annotations(cls).items():
        if hint is dataclasses.KW_ONLY:
            kind = inspect.Parameter.KEYWORD_ONLY
        elif get_origin(hint) is Annotated and isinstance(option := hint.__metadata__[-1], Option):
            default = vars(cls).get(name, inspect.Parameter.empty)
            if name in vars(cls):
                delattr(cls, name)  # or it would hide a submodule of that name
            if (
                isinstance(default, int | float | str) and hint.__origin__ is not Any
            ) or name == "code":
                setattr(cls, name, _Attribute(name))
            if default is None:
                option = dataclasses.replace(
                    option, check=optional(option.check), first_check=optional(option.first_check)
                )
            parameter = inspect.Parameter(name, kind, default=default, annotation=hint.__origin__)
            found[name] = parameter, option
    return found


def _constructor(cls: type[Declared]) -> Callable[..., None]:
    """Its keywords run from the most special class to the most general."""
    names = [name for base in cls.__mro__ for name in inspect.get_annotations(base)]
    taken = [one for name, (one, _) in cls._declared.items() if name not in cls._without]
    taken.sort(key=lambda one: (one.kind, one.kind == one.KEYWORD_ONLY and names.index(one.name)))
    signature = inspect.Signature([_SELF, *taken], return_annotation=None)

    def __init__(self: Declared, /, *given: object, **named: object) -> None:
        try:
            values = signature.bind(self, *given, **named).arguments
        except TypeError as error:
            raise TypeError(f"{cls.__name__}() {error}") from None
        nn.Module.__init__(self)
        for name, (parameter, option) in cls._declared.items():
            value = values.get(name, parameter.default)
            self._fix(**{name: option.check(name, option.first_check(name, value))})
        self._build()

    __init__.__signature__ = signature  # type: ignore[attr-defined]
    __init__.__annotations__ = {one.name: one.annotation for one in taken}
    __init__.__qualname__ = f"{cls.__qualname__}.__init__"
    return __init__


def _recording(constructor: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(constructor)
    def __init__(self: Declared, /, *given: object, **named: object) -> None:
        try:
            bound = inspect.signature(constructor).bind(self, *given, **named)
        except TypeError:
            return constructor(self, *given, **named)  # for Python's own message
        bound.apply_defaults()
        values: Settings = {}
        for name, value in [*bound.arguments.items()][1:]:
            is_rest = bound.signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
            values |= (
                value
                if is_rest
                else {name: copy.copy(value) if type(value) in (list, dict) else value}
            )
        constructor(self, *given, **named)
        if type(self).__init__ is __init__:
            has_code = "code" in self._declared
            vars(self)["_arguments"] = dict([*values.items()][has_code:])

    return __init__
