"""Assigning to an argument of a module's constructor takes effect at the next call, or raises."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

from torch.nn import Module, Parameter

from torchpolar.runtime.modules import TableModule

Check: TypeAlias = Callable[[str, Any], Any]
"""From an option's name and a user's value to the value that is kept."""


class OptionModule(TableModule):
    """A module whose options are fixed, except those in `_assignable`.

    Each class adds to the table of its bases. What is worked out from an assignable option is
    renewed in `_follow`.
    """

    _assignable: ClassVar[dict[str, Check | None]] = {}  # None fixes an inherited one

    def __setattr__(self, name: str, value: Any) -> None:
        is_weight = isinstance(value, Parameter) and name in self._parameters
        if name in (options := _options_of(type(self))) and not is_weight:
            if (check := options[name]) is None:
                raise self._fixed(name)
            value = check(name, value)
            self._follow(name, value)
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of version 0.1 hold some assignable options under private names."""
        names = {f"_{name}": name for name, check in _options_of(type(self)).items() if check}
        super().__setstate__({names.get(key, key): value for key, value in state.items()})

    def _follow(self, name: str, value: Any) -> None:
        """Prepare for an option's checked value, or refuse it. Constructors call this too."""

    def _fixed(self, name: str) -> AttributeError:
        return AttributeError(f"{name} of a {type(self).__name__} is fixed; build a new one")

    def _fix(self, **options: Any) -> None:
        """Set options, fixed ones too, with no check."""
        for name, value in options.items():
            if isinstance(value, Module | Parameter):
                super().__setattr__(name, value)
            else:
                vars(self)[name] = value  # past any property of a subclass


def checked(check: Callable[..., Any], *limits: Any) -> Check:
    """A function of `arguments` with its limits."""
    return lambda name, value: check(name, value, *limits)


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def unchecked(name: str, value: Any) -> Any:
    return value


def _find_options(cls: type) -> dict[str, Check | None]:
    """What a user's subclass takes in its own constructor is its own to keep."""
    options: dict[str, Check | None] = {}
    for base in reversed(cls.__mro__):
        if issubclass(base, OptionModule) and "__init__" in vars(base):
            names = inspect.signature(base.__init__).parameters
            if base.__module__.startswith("torchpolar."):
                options = dict.fromkeys(names) | options
            else:
                options = {name: one for name, one in options.items() if one or name not in names}
        options |= vars(base).get("_assignable", {})
    return options


_options_of: Callable[[type], dict[str, Check | None]] = functools.cache(_find_options)
