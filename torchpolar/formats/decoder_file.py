"""A decoder with its code and weights, as one versioned safetensors file."""

import json
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch

from torchpolar.codes.registry import code_from_dict
from torchpolar.codes.value import CodeValue
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.registry import DECODERS, build_decoder
from torchpolar.runtime.declared import UNKNOWN, Settings
from torchpolar.runtime.files import PathLike, atomic_write, blame, check_fields, parse_document

VERSION = 1
SUFFIX = ".safetensors"
MAX_FILE_BYTES = 2**30
_TIED = "tied:"  # with a weight's name, the key in the metadata of the one that it is tied to
_PRETRAINED = Path(__file__).parent.parent / "pretrained"


def pretrained_names() -> list[str]:
    """The decoders that come with the package."""
    return sorted(path.stem for path in _PRETRAINED.glob(f"*{SUFFIX}"))


def save_decoder(decoder: Decoder, path: PathLike) -> None:
    """Write a decoder's code, settings and weights, atomically. Tied weights stay tied."""
    described = _described(decoder)
    if not isinstance(decoder.code, CodeValue):
        raise TypeError(
            f"a file cannot hold a {type(decoder.code).__name__} as a code; build the decoder for "
            "one of ours, such as a 5G chain's .code, or save its state_dict"
        )
    # Copies, since safetensors refuses tied weights.
    weights = {name: one.cpu().contiguous().clone() for name, one in decoder.state_dict().items()}
    _check_finite(weights)
    document = {"format": "torchpolar.decoder", "version": VERSION}
    document |= {"code": decoder.code.to_dict(), "decoder": described}
    metadata = {"torchpolar": json.dumps(document)}
    first_names = {one: name for name, one in decoder.named_parameters()}
    for name, one in decoder.named_parameters(remove_duplicate=False):
        if name != first_names[one]:
            metadata[_TIED + name] = first_names[one]
    with atomic_write(path) as file:
        file.write(safetensors.torch.save(weights, metadata))


def _described(decoder: Decoder) -> Settings:
    if (described := DECODERS.describe(decoder)) is not None:
        return described
    settings = decoder._own_settings() or decoder.settings() if isinstance(decoder, Decoder) else {}
    unknown = [name for name, value in settings.items() if repr(UNKNOWN) in repr(value)]
    cause = f"its argument {unknown[0]} is neither plain data nor" if unknown else "it is not"
    raise TypeError(
        f"cannot save this {type(decoder).__name__}: {cause} of a class that torchpolar has, or "
        "that register_decoder or register_rule was given; do that, or save the state_dict of your "
        "own class instead"
    )


@torch.inference_mode(False)
def load_decoder(name_or_path: PathLike, *, code: Any = None, **options: Any) -> Any:
    """Read a decoder that `save_decoder` wrote, or a pretrained one such as "nbp-128-64".

    It comes in eval mode.

    Args:
        name_or_path: A pretrained decoder's name, or a file.
        code: If given, weights for any other code are refused.
        options: Arguments of the decoder to change, such as `backend` or `early_stop`. Those
            that only give weights their first value, such as `scale`, change nothing.
    """
    path, names = Path(name_or_path), pretrained_names()
    if isinstance(name_or_path, str) and name_or_path in names:
        path = _PRETRAINED / f"{name_or_path}{SUFFIX}"
    elif not path.is_file() and not path.suffix:
        raise ValueError(f"{path} is neither a file nor a pretrained decoder: {', '.join(names)}")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"{path} is larger than the limit of 1 GiB")
    with blame(name_or_path):
        fields, weights, ties = _read(path)
        stored, settings = code_from_dict(fields["code"]), fields["decoder"]
        if code is not None and code != stored:
            raise ValueError(f"these weights are for {stored}, not for {code}")
        if not isinstance(settings, dict):
            raise ValueError(f"decoder must be a mapping, got {type(settings).__name__}")
        if "ebn0_db" in options:
            settings.pop("sigma", None)
        with torch.random.fork_rng([]):  # the first weights are replaced, so draw nothing for them
            decoder = build_decoder(stored, settings.pop("type", None), settings | options)
        wanted = decoder.state_dict()
        for name in sorted(wanted.keys() | weights.keys()):
            shapes = [list(one[name].shape) if name in one else None for one in (wanted, weights)]
            if shapes[0] != shapes[1]:
                raise ValueError(
                    f"the weights {name!r} must have shape {shapes[0]}, got {shapes[1]}"
                )
            if wanted[name].is_floating_point() != weights[name].is_floating_point():
                kind = "finite floats" if wanted[name].is_floating_point() else "integers"
                raise ValueError(f"the weights {name!r} must be {kind}")
        _check_finite(weights)
        decoder.load_state_dict(weights, assign=True)
        _tie(decoder, ties)
    return decoder.eval()


def _tie(decoder: Decoder, ties: dict[str, str]) -> None:
    named = dict(decoder.named_parameters(remove_duplicate=False))
    for name, first in ties.items():
        if not {name, first} <= named.keys() or not torch.equal(named[name], named[first]):
            raise ValueError(f"the tied weights {name!r} and {first!r} must exist and be equal")
        owner, _, attribute = name.rpartition(".")
        setattr(decoder.get_submodule(owner), attribute, named[first])


def _read(path: Path) -> tuple[dict[str, Any], dict[str, torch.Tensor], dict[str, str]]:
    try:
        with safetensors.safe_open(path, "pt") as file:
            metadata = file.metadata() or {}
            fields = parse_document(metadata.get("torchpolar", "{}"), "decoder", VERSION)
            check_fields("a stored decoder", fields, {"code", "decoder"}, set())
            names = file.keys()
            ties = {name: metadata[_TIED + name] for name in names if _TIED + name in metadata}
            return fields, {name: file.get_tensor(name).clone() for name in names}, ties
    except safetensors.SafetensorError as error:
        raise ValueError(f"not a safetensors file ({error})") from None


def _check_finite(weights: dict[str, torch.Tensor]) -> None:
    for name, value in weights.items():
        floats = (torch.float16, torch.bfloat16, torch.float32, torch.float64)
        is_count = value.dtype in (torch.bool, torch.int32, torch.int64)  # as a buffer may hold
        if not is_count and (value.dtype not in floats or not value.isfinite().all()):
            raise ValueError(f"the weights {name!r} must be finite floats")
