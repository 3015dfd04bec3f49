"""Which back end runs a call."""

import torch
from torch import Tensor

from torchpolar.decoders.backends import gpu
from torchpolar.decoders.backends.backend import Backend
from torchpolar.decoders.backends.cpu import NUMBA, NUMBA_FROM_AFAR
from torchpolar.decoders.backends.custom_op import CustomOp
from torchpolar.decoders.backends.decodable import Decodable
from torchpolar.decoders.backends.gpu import TRITON
from torchpolar.decoders.backends.tensors import TORCH
from torchpolar.runtime.arrays import is_eager, is_plain_cpu, wants_gradient
from torchpolar.runtime.torch_private import is_exporting, is_transformed

_BY_NAME = {backend.name: backend for backend in (NUMBA, TRITON, TORCH)}


def for_call(decoder: Decodable, llr: Tensor) -> Backend:
    """The one that the decoder asks for, or else the fastest that has all that the call needs."""
    if not is_plain_cpu(llr):
        return _choose(decoder, llr)
    return decoder._notes.get("cpu") or decoder._notes.setdefault("cpu", _choose(decoder, llr))


def _choose(decoder: Decodable, llr: Tensor) -> Backend:
    asked, offered = decoder.backend, decoder._backends
    if asked == "torch" or offered == ("torch",):
        return TORCH
    if torch.compiler.is_compiling():
        return _in_graph(decoder, llr)
    if asked != "auto" and (refusal := _BY_NAME[asked].refusal(decoder, llr)) is not None:
        raise ValueError(f'backend="{asked}" {refusal}')
    if not is_eager(llr):
        return _without_data(decoder)
    if asked == "triton":
        if (fault := TRITON.fault(decoder, llr)) is not None:
            raise RuntimeError(f'the triton kernel on {llr.device} {fault}; use backend="torch"')
        return TRITON
    if asked == "auto" and gpu.on_gpu(llr) and "triton" in offered:
        return TORCH if TRITON.refusal(decoder, llr) or TRITON.fault(decoder, llr) else TRITON
    if llr.is_cpu and decoder._lacks("numba") is None:
        return NUMBA
    return TORCH if "torch" in offered else NUMBA_FROM_AFAR


_CUSTOM_OP = CustomOp(for_call)


def soft_is_compiled(decoder: Decodable, llr: Tensor, may_train: bool) -> bool:
    """Whether `soft` runs on numba. It `may_train` unless its input was a NumPy array."""
    if decoder.backend == "triton":
        raise ValueError('soft has no triton back end; use backend="auto" or "torch"')
    if torch.compiler.is_compiling() or (decoder.backend == "auto" and not llr.is_cpu):
        return False
    if for_call(decoder, llr) is not NUMBA:
        return False
    if decoder.backend == "numba" and wants_gradient(llr):
        raise ValueError('llr wants a gradient, which needs backend="auto" or "torch"')
    trains = may_train and any(map(wants_gradient, decoder.parameters()))
    return decoder.backend == "numba" or not (trains or wants_gradient(llr))


def _in_graph(decoder: Decodable, llr: Tensor) -> Backend:
    """An exported program outlives its decoder, so only `torch.compile` gets the custom op."""
    name = "triton" if llr.is_cuda and "triton" in decoder._backends else "numba"
    runs_compiled = (llr.is_cpu or name == "triton") and decoder._lacks(name) is None
    if is_exporting() or is_transformed() or llr.is_meta:
        return _without_data(decoder)
    return _CUSTOM_OP if runs_compiled or "torch" not in decoder._backends else TORCH


def _without_data(decoder: Decodable) -> Backend:
    if "torch" not in decoder._backends:
        raise ValueError(
            f"{type(decoder).__name__} is compiled only and needs real data, so it cannot be "
            "exported; for tensor operations use ListDecoder or ViterbiDecoder"
        )
    return TORCH
