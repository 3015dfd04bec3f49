"""A kernel earns trust on each device by decoding fixed, noisy frames beside the torch back end."""

import warnings
from collections.abc import Callable
from typing import TypeAlias

import torch
from torch import Tensor

from torchpolar.channels.awgn import AWGN
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.backends.decodable import Decodable
from torchpolar.decoders.backends.tensors import TORCH
from torchpolar.decoders.results import Decoded
from torchpolar.runtime.launch import Launch, attempted, is_interpreted

Decode: TypeAlias = Callable[[Decodable, Tensor], Decoded]
FRAMES = 256
_ROUNDING = 0.02  # the share of frames that may differ, since sums are taken in another order
_faults: dict[tuple[object, ...], str | None] = {}


def probe_frames(code: PolarCode, frames: int) -> Tensor:
    """LLRs on the CPU, from an SNR at which decoders fail to one at which they do not."""
    generator = torch.Generator().manual_seed(0)
    message = torch.randint(2, (frames, code.k), generator=generator, device="cpu")
    shannon = (4 ** (max(code.k, 1) / code.n) - 1) ** -0.5
    sigma = shannon * torch.logspace(-0.05, -0.3, frames, dtype=torch.float32, device="cpu")
    return AWGN()(code.encode(message), sigma=sigma, generator=generator)


def differing(first: Decoded, second: Decoded) -> int:
    """How many frames differ. Two failures count as alike, since BP's are chaotic."""
    differs = (first.message != second.message).any(1) | (first.codeword != second.codeword).any(1)
    return int(((first.success != second.success) | (first.success & differs)).sum())


def agrees(differences: int, frames: int) -> bool:
    return differences <= _ROUNDING * frames


def fault_of(decoder: Decodable, launches: list[Launch], fused: Decode, warn: bool) -> str | None:
    """Why these kernels cannot be trusted, or None. They are tried once in a process."""
    llr: Tensor = launches[0].arguments[0]
    if is_interpreted():  # where the frames would take an hour
        return None
    key = llr.device, llr.dtype, decoder._length, *(launch.form for launch in launches)
    if key not in _faults:
        frames = probe_frames(decoder.code, FRAMES).to(llr)
        _faults[key] = attempted(lambda: _compare(decoder, frames, fused))
        if _faults[key] and warn:
            warnings.warn(
                f"the triton kernel on {llr.device} {_faults[key]}, so the slower torch back end "
                "runs instead; please report the output of `torchpolar selftest --device cuda`",
                RuntimeWarning,
                stacklevel=2,
            )
    return _faults[key]


def _compare(decoder: Decodable, llr: Tensor, fused: Decode) -> str | None:
    differences = differing(fused(decoder, llr), TORCH.decode(decoder, llr))
    if agrees(differences, len(llr)):
        return None
    return f"differs from the torch back end in {differences} of {len(llr)} frames"
