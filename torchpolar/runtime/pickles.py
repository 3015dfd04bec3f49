"""Pickles that outlive a release, since they hold nothing that a module derives for itself."""

import copy
import functools
import pkgutil
from typing import Any, NamedTuple, Self

import torch
from torch import nn

from torchpolar.runtime.declared import Declared

VERSION = 2
CONTAINERS = ("_parameters", "_buffers", "_modules")


class _PublicClass(NamedTuple):
    """Is unpickled as the class that torchpolar exports under this name, wherever it lives."""

    name: str

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (f"torchpolar:{self.name}",)


class Lasting(Declared):
    """Its pickle is its options, its weights, and whatever its user has added or replaced."""

    def _build(self) -> None:
        before = self._names()
        self._derive()
        self._derived = self._names() - before | {"_derived"}
        for name, module in self.named_modules():
            if name.partition(".")[0] in self._derived:
                vars(module)["_is_derived"] = True

    def _names(self) -> set[str]:
        return {
            name for one in (vars(self), *map(vars(self).get, CONTAINERS)) for name in one or ()
        }

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        cls = type(self)
        is_public = cls.__module__.startswith("torchpolar.") and hasattr(
            pkgutil.resolve_name("torchpolar"), cls.__name__
        )
        return (
            object.__new__,
            (_PublicClass(cls.__name__) if is_public else cls,),
            self.__getstate__(),
        )

    def __getstate__(self) -> dict[str, Any]:
        derived, kept = self._derived, {"code", *self._stored()}
        open_again = {name for name, check in self._declared.items() if not check[1].assignable}
        attributes = {
            name: value
            for name, value in super().__getstate__().items()
            if name not in derived | (open_again - kept)
            and not isinstance(getattr(type(self), name, None), functools.cached_property)
        }
        for container in CONTAINERS:  # a derived entry keeps its place, which optimisers count on
            entries = attributes[container].items()
            attributes[container] = {
                name: None if name in derived else one for name, one in entries
            }
        weights = self.named_parameters(remove_duplicate=False)
        replaced = {
            name: module
            for name, module in self.named_modules()
            if name.partition(".")[0] in derived and "_is_derived" not in vars(module)
        }
        table = next(self.buffers(), torch.empty(0, device="cpu"))
        return {
            "version": VERSION,
            "attributes": attributes,
            "replaced": replaced,
            "weights": {name: one for name, one in weights if name.partition(".")[0] in derived},
            "device": torch.empty(0, device=table.device),  # a tensor, for `map_location`
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > VERSION:
            raise ValueError("this module was pickled by a newer torchpolar; upgrade torchpolar")
        attributes = dict(state["attributes"])
        order = {container: attributes.pop(container) for container in CONTAINERS}
        nn.Module.__init__(self)
        self._fix(**{name: one.default for name, (one, _) in self._declared.items()})
        vars(self).update(attributes)
        for container, entries in order.items():
            vars(self)[container] = {name: one for name, one in entries.items() if one is not None}
            for name in vars(self)[container]:
                vars(self).pop(name, None)
        with torch.random.fork_rng([]), torch.inference_mode(False):
            self._build()
        device = state["device"].device
        for container, entries in order.items():
            vars(self)[container] = entries | vars(self)[container]
        for name in self._derived:
            if (module := self._modules.get(name)) is not None:
                module.to(device).train(self.training)
            elif (table := self._buffers.get(name)) is not None:
                self._buffers[name] = table.to(device)
        for name, value in (state["replaced"] | state["weights"]).items():
            owner, _, attribute = name.rpartition(".")
            nn.Module.__setattr__(self.get_submodule(owner), attribute, value)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(nn.Module.__getstate__(self), memo))
        return twin
