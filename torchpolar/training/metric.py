"""Tuning the bias of a sequential decoder on the simulator."""

import math

import torch

from torchpolar.channels.awgn import AWGN
from torchpolar.decoders.polar.sequential.decoder import SequentialDecoder
from torchpolar.runtime import arguments
from torchpolar.runtime.progress import counted
from torchpolar.simulation.frames import Frames
from torchpolar.training.data import draw_frames

_PROBE = 0.1  # the size of a trial change, relative to the bias


def tune_metric(
    decoder: SequentialDecoder,
    *,
    ebn0_db: float,
    steps: int = 100,
    frames: int = 2000,
    knots: int = 12,
    error_weight: float = 2.0,
    learning_rate: float = 0.02,
    seed: int = 0,
    progress: bool = True,
) -> None:
    """Change `decoder.path_metric.bias` so that the search takes fewer iterations.

    It lowers ln(iterations) + `error_weight`·ln(frame errors). The bias is multiplied by a
    piecewise linear function of the step. Its gradient comes from decoding the same frames with a
    random change added and taken away (simultaneous perturbation), and Adam follows it.

    Args:
        decoder: Built with `metric="learned"`.
        ebn0_db: The SNR of the frames. It should give some tens of errors in `frames`.
        steps: Steps of Adam.
        frames: New frames for each step, each decoded twice.
        knots: The pieces of the function.
        error_weight: How many per cent of iterations one per cent of errors is worth.
        learning_rate: Adam's first rate, which falls along a cosine.
        seed: Decides the frames and the changes.
        progress: Show progress on standard error.
    """
    if not hasattr(decoder, "path_metric"):
        raise TypeError('decoder must be a SequentialDecoder with metric="learned"')
    steps, frames = arguments.integer("steps", steps, 1), arguments.integer("frames", frames, 1)
    error_weight = arguments.real("error_weight", error_weight, 0)
    bias, code, cpu = decoder.path_metric.bias.data, decoder.code, torch.device("cpu")
    start, channel = bias.clone(), AWGN(rate=code.rate)
    gains = torch.zeros(arguments.integer("knots", knots, 2), requires_grad=True)
    # Knots lie at equal shares of the total bias, which is where the frozen symbols are.
    shares = start.cpu().abs()
    place = shares.cumsum(0) / shares.sum().clamp(min=1e-9) * (knots - 1)
    basis = (1 - (place[:, None] - torch.arange(knots)).abs()).relu()
    optimizer = torch.optim.Adam([gains], arguments.real("learning_rate", learning_rate, 0))
    cosine = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    generator = torch.Generator().manual_seed(arguments.integer("seed", seed, 0))

    def use(values: torch.Tensor) -> None:
        bias.copy_(start * (basis @ values.detach()).exp().to(start))

    def loss(values: torch.Tensor, batch: Frames) -> float:
        use(values)
        decoded = decoder.decode(batch.llr)
        errors = int((decoded.message != batch.message).any(1).sum())
        return math.log(decoded.work["iterations"].sum()) + error_weight * math.log(errors + 1)

    try:
        for step in counted("tuning", steps, progress):
            batch = draw_frames(code, channel, [ebn0_db] * 2, frames, f"tune {seed} {step}", cpu)
            change = (torch.randint(2, (knots,), generator=generator) * 2 - 1) * _PROBE
            gains.grad = (loss(gains + change, batch) - loss(gains - change, batch)) / (2 * change)
            optimizer.step()
            cosine.step()
    finally:
        use(gains)
