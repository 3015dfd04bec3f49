"""Training frames, drawn on the device."""

from collections.abc import Callable

import torch
from torch import Tensor

from torchpolar.codes.value import Code
from torchpolar.runtime.random import random_bits
from torchpolar.simulation.frames import Frames, digest


def draw_frames(
    code: Code,
    channel: Callable[..., Tensor],
    ebn0_db: list[float],
    count: int,
    key: str,
    device: torch.device,
) -> Frames:
    """Random frames, each at its own Eb/N0 uniform over a range. `key` alone decides them."""
    generator = torch.Generator(device).manual_seed(int(digest(key.encode())[:15], 16))
    message = random_bits((count, code.k), generator)
    codeword, (low, high) = code.encode(message), ebn0_db
    # Lightning's true precisions change the default dtype.
    share = torch.rand(count, generator=generator, dtype=torch.float32, device=device)
    snr = low + (high - low) * share
    return Frames(message, codeword, channel(codeword, ebn0_db=snr, generator=generator))


def hardest(frames: Frames, decided: torch.Tensor, count: int) -> Frames:
    """`count` of the frames: those decided wrongly, filled up with others."""
    right = (decided == frames.message).all(-1)
    chosen = right.byte().argsort(stable=True)[:count]
    return Frames(*(tensor[chosen] for tensor in frames))
