"""The simulator's entry point."""

import contextlib
from collections.abc import Iterable
from typing import Any

import torch

from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.runtime import arguments
from torchpolar.runtime.files import PathLike
from torchpolar.simulation import setup
from torchpolar.simulation.batches import Limits, run_batches
from torchpolar.simulation.binary_image import BinaryImage
from torchpolar.simulation.contestant import Contestant, in_eval_mode
from torchpolar.simulation.frames import STREAM_VERSION, FrameStream
from torchpolar.simulation.ledger import Ledger
from torchpolar.simulation.point import Point
from torchpolar.simulation.progress import reporting
from torchpolar.simulation.results import Results


def simulate(
    code: Any,
    decoder: Any,
    *,
    ebn0_db: float | Iterable[float] | None = None,
    points: float | Iterable[float] | None = None,
    channel: Any = "awgn",
    max_errors: int | None = 100,
    max_frames: int | None = 1_000_000,
    max_seconds: float | None = None,
    batch_size: int | None = None,
    device: str | torch.device = "cpu",
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool = True,
) -> Results:
    """Measure error rates on random messages, without gradients and in eval mode.

    Args:
        code: Anything with `n`, `k` and `encode`, or a function from a point to one. A
            `ReedSolomon` is sent and counted in bits, and its decoders return symbols.
        decoder: A callable from LLRs `[frames, n]` to bits `[frames, k]` or to a `Decoded`, or a
            dict of named ones, which all get the same frames. A class or function whose first
            parameter is named `code` is called at each point to build the decoder, and is given
            `point` too if it has that parameter.
        ebn0_db: The points as Eb/N0 in dB, at rate k/n.
        points: The points as the channel's own parameter, instead of `ebn0_db`.
        channel: "awgn", "rayleigh", "bsc", "bec", their classes, or a function from a point (and
            `code`, if it has that parameter) to a callable from bits to LLRs. "qam" sends each
            symbol of a `ReedSolomon` as one point, and decoders that take `log_probs` get
            those; a function's channel may give them too, as `[frames, n, 2^m]`.
        max_errors: End a point when every decoder has made this many frame errors.
        max_frames: End a point after this many frames.
        max_seconds: End a point after the batch in which this time passes.
        batch_size: Frames in a call to a decoder. It does not change the counts.
        device: Where frames are drawn and decoded.
        seed: With the point and a frame's number, it decides that frame.
        out: A folder, or a .json file, to save the counts to as they grow. A later run goes on
            from them, and refuses if the code, channel, decoders or seed have changed.
        progress: Show progress on standard error.

    >>> import torchpolar as tp
    >>> code = tp.design_polar(64, 32)
    >>> (point,) = simulate(code, tp.SCDecoder(code), ebn0_db=[3.0])
    >>> point.frame_errors, point.fer_interval[0] < 0.04 < point.fer_interval[1]
    (100, True)
    """
    values = setup.channel_values(ebn0_db, points)
    axis, channel_at = setup.channel_factory(channel, is_ebn0=points is None)
    decoders = setup.named_decoders(decoder)
    limits = Limits(max_errors, max_frames, max_seconds)
    if batch_size is not None:
        batch_size = arguments.integer("batch_size", batch_size, 1)
    device, seed = setup.working_device(device), arguments.integer("seed", seed, 0)
    header = Results(points=(), axis=axis, seed=seed, stream=STREAM_VERSION, device=device.type)
    ledger = Ledger(header, list(decoders), out)

    def open_point(value: float, stack: contextlib.ExitStack) -> tuple[Any, ...]:
        built = setup.code_at(code, value)
        sent = BinaryImage(built) if isinstance(built, ReedSolomon) else built
        stream = FrameStream(sent, channel_at(value, built), seed, value, device)
        contestants = [
            Contestant(name, setup.decoder_at(name, given, built, value, device), stream)
            for name, given in decoders.items()
        ]
        in_eval_mode(stack, built, stream.channel, *(one.decoder for one in contestants))
        stack.enter_context(torch.no_grad())
        frames = {} if out is None else {"frames": stream.fingerprint()}
        fresh = [
            Point(
                decoder=one.name,
                value=value,
                n=int(sent.n),
                k=int(sent.k),
                fingerprints=frames and frames | one.fingerprints(),
            )
            for one in contestants
        ]
        return stream, contestants, ledger.resume(fresh)

    if ledger.by_value and values[0] not in ledger.by_value:
        # New points must not join a file that was made with another code or decoder.
        with contextlib.ExitStack() as stack:
            open_point(next(iter(ledger.by_value)), stack)
    for value in values:
        with contextlib.ExitStack() as stack:
            stack.callback(ledger.save)
            stream, contestants, start = open_point(value, stack)
            report = stack.enter_context(reporting(f"{axis} {value:g}", progress))
            for counts in run_batches(stream, contestants, start, limits, batch_size):
                ledger.record(counts)
                report(counts, limits.share_done(counts))
    return ledger.results(values)
