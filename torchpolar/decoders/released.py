"""Opening the modules that version 0.1 pickled, with its own paths and private attributes."""

import importlib.abc
import importlib.machinery
import pkgutil
import types
from collections.abc import Collection
from typing import Any

import torch
from torch import nn

from torchpolar.runtime.pickles import CONTAINERS, VERSION

_PATHS = """adapter algebraic block bp combined erasure flip in_model kernels list multistage
ordered partitioned precision reader sc scan schedule sequential tanner trellis
verdict_kernel xors"""
_DERIVED = """_adapter _band _bitwise _cap _checks _code _counters _edges _ensemble _exact _first
_frame_updates _frame_values _frame_work _frozen_symbols _given _graph _graphs _groups
_has_soft_output _hidden _kind _known_array _known_bias _large _layout _length _list_size _maps
_order _outer _packed _paths _permuted _places _quantiser _radius _reader _recursion _retry_sizes
_round_updates _rows _schedule _search _settings _single _sizes _slice_sizes _span _starts
_supercode _symbols _tables _tile_frames _tree _trellis _weight_shape"""
_RENAMED = {"control_band": "_band", "max_multiplicity": "_cap", "graph": "_kind"}
_TABLES = "sums words"  # beside those with private names
_TRAINED = {
    **dict.fromkeys(
        ["NeuralBPDecoder", "TannerBPDecoder", "TurboDecoder", "ProductDecoder"], "weights"
    ),
    "PartitionedNeuralDecoder": "networks",
    "SequentialDecoder": "path_metric",
    "KoetterVardyDecoder": "thresholds",
}


class _Relic(nn.Module):
    """Stands in for any private class. A tuple's fields are kept as `.fields`."""

    fields: tuple[Any, ...]

    def __new__(cls, *fields: object) -> "_Relic":
        relic = super().__new__(cls)
        nn.Module.__init__(relic)
        relic.fields = fields
        return relic

    def __init__(self, *fields: object) -> None:
        pass


class OldPaths(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports each old path as a module of the public classes, and of a relic for any other."""

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        folder = name.removeprefix("torchpolar.decoders.").partition(".")[0]
        is_old = name.startswith("torchpolar.decoders.") and folder in _PATHS.split()
        return importlib.machinery.ModuleSpec(name, self, is_package=True) if is_old else None

    def exec_module(self, module: types.ModuleType) -> None:
        vars(module)["__getattr__"] = _old_name


def _old_name(name: str) -> object:
    public = pkgutil.resolve_name("torchpolar")
    if name.lstrip("_")[:1].isupper():
        return getattr(public, name) if name in public.__all__ else _Relic
    return getattr(public, name if name in public.__all__ else f"decoders.{name}")


def migrated(state: dict[str, Any], cls: type, options: Collection[str]) -> dict[str, Any]:
    """A decoder's old state as `Lasting` would have pickled it.

    In a user's subclass any name may be the user's, so all stay that hold no relic.
    """
    old = state | state["_parameters"] | state["_buffers"] | state["_modules"]
    found = _options(old)
    weights = {_TRAINED.get(base.__name__, "") for base in cls.__mro__} & old.keys()
    dropped = {name for name, value in old.items() if isinstance(value, _Relic)} | weights
    if cls.__module__.startswith("torchpolar."):
        dropped |= {*_DERIVED.split(), *(f"_{name}" for name in options)}
        dropped |= {
            name
            for name in state["_non_persistent_buffers_set"]
            if name in _TABLES.split() or name[0] == "_"
        }
    attributes = {name: value for name, value in state.items() if name not in dropped}
    for container in CONTAINERS:
        attributes[container] = {
            name: None if name in weights else one
            for name, one in state[container].items()
            if name in weights or name not in dropped
        }
    for name in set(options) - state["_modules"].keys():
        if keys := [key for key in (name, _RENAMED.get(name), f"_{name}") if key in found]:
            attributes[name] = found[keys[0]]
    trained = nn.Module()
    for name in weights:
        setattr(trained, name, old[name])
    table = next(iter(state["_buffers"].values()), torch.empty(0))
    return {
        "version": VERSION,
        "attributes": attributes,
        "replaced": {
            name: module
            for name, module in trained.named_modules()
            if not type(module).__module__.startswith(("torchpolar.", "torch."))
        },
        "weights": dict(trained.named_parameters(remove_duplicate=False)),
        "device": table,
    }


def _options(old: dict[str, Any]) -> dict[str, Any]:
    """`old`, with the options that it holds only as their effects."""
    found = {"code": old.get("_given", old["_code"]), "adaptive": old.get("_first") is not None}
    if "_exact" in old:
        found["check_node"] = "exact" if old["_exact"] else "minsum"
    if "_maps" in old:
        found["graphs"] = old["_maps"] if old["_permuted"] else 1
    if "rows" in old:
        found["iterations"] = old["_frame_work"]
    if (quantiser := old.get("_quantiser")) is not None:
        found |= {"precision": "int8", "llr_step": quantiser.step}
    if isinstance(tree := old.get("_tree"), _Relic):
        found |= {"kernel_order": tree.order, "kernel_band": tree.band}
    elif tree is not None:  # of Chase
        found |= tree.settings()
    if isinstance(search := old.get("_symbols"), _Relic):
        _, _, approximation, _, levels, *_ = vars(search)["_options"].fields
        found |= {"approximation": approximation, **levels}
    return old | old.get("_settings", {}) | found
