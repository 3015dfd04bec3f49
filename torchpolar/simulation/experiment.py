"""What a simulation measures, in a form that can be sent to other processes."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

import torch

from torchpolar.channels.modem import Modem
from torchpolar.channels.registry import CHANNELS
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.value import Code, CodeValue
from torchpolar.simulation import setup
from torchpolar.simulation.binary_image import BinaryImage
from torchpolar.simulation.contestant import Contestant
from torchpolar.simulation.direct import DirectContestant, DirectStream
from torchpolar.simulation.frames import FrameStream
from torchpolar.simulation.identity import fingerprints
from torchpolar.simulation.link import CUSTOM, link_of
from torchpolar.simulation.point import Point
from torchpolar.simulation.seeds import Seeds
from torchpolar.simulation.silence import Listener, SilentStream


class Bench(NamedTuple):
    """The frames and the decoders of one point."""

    value: float
    stream: FrameStream
    contestants: list[Contestant]

    def blank_points(self, fingerprinted: bool) -> list[Point]:
        frames = {"frames": self.stream.fingerprint()} if fingerprinted else {}
        n, k = int(self.stream.code.n), int(self.stream.code.k)
        return [
            Point(
                decoder=one.name,
                value=self.value,
                n=n,
                k=k,
                fingerprints=frames and frames | fingerprints(one),
            )
            for one in self.contestants
        ]

    def is_thread_safe(self) -> bool:
        """Whether every part is ours and compiled. A user's part may have state or use a seed."""
        stream, channels = self.stream, [family.cls for family in CHANNELS.values()]
        is_modem = type(stream.channel) is Modem and CUSTOM not in link_of(stream.channel)
        return (
            stream.device.type == "cpu"
            and (type(stream.channel) in channels or is_modem)
            and isinstance(stream.code, CodeValue | BinaryImage)
            and all(one.is_compiled for one in self.contestants)
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class Experiment:
    """The arguments of `simulate` that decide the counts."""

    code: Code | Callable[[float], Code]
    decoders: dict[str, Callable[..., object]]
    channel_at: Callable[[float, Code], Callable[..., object]]
    seed: int
    stream: int
    device: torch.device
    batch_size: int | None
    counts_failures: bool = False

    @contextlib.contextmanager
    def opened(self, value: float) -> Iterator[Bench]:
        """Build a point's parts, which are on the device and in eval mode for the block."""
        code = setup.code_at(self.code, value)
        sent = BinaryImage(code) if isinstance(code, ReedSolomon) else code
        seeds = Seeds(self.seed, value, self.stream)
        channel = self.channel_at(value, code)
        stream = _stream(sent, channel, seeds, self.device)
        contestants = [
            self._entrant(name, setup.decoder_at(name, given, code, value, channel), stream)
            for name, given in self.decoders.items()
        ]
        with contextlib.ExitStack() as stack:
            decoders = (one.decoder for one in contestants)
            setup.prepare_modules(stack, self.device, code, stream.channel, *decoders)
            yield Bench(value, stream, contestants)

    def _entrant(self, name: str, decoder: object, stream: FrameStream) -> Contestant:
        if isinstance(stream, SilentStream):
            return Listener(name, decoder, stream)
        kind = DirectContestant if DirectContestant.serves(decoder, stream) else Contestant
        return kind(name, decoder, stream, self.counts_failures)


def _stream(
    code: object, channel: Callable[..., object], seeds: Seeds, device: torch.device
) -> FrameStream:
    if isinstance(channel, Modem) and channel.is_silent:
        return SilentStream(code, channel, seeds, device)
    kind = DirectStream if DirectStream.serves(code, channel, seeds, device) else FrameStream
    return kind(code, channel, seeds, device)
