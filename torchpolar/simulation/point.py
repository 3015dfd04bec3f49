"""The counts of one decoder at one point, and the estimates that follow from them."""

import dataclasses

from scipy.special import betaincinv

from torchpolar.runtime import arguments
from torchpolar.runtime.files import Fields, check_fields

CONFIDENCE = 0.95


@dataclasses.dataclass(frozen=True, kw_only=True)
class Point:
    """One decoder's counts at one point of a curve. Equality ignores the timings.

    Attributes:
        decoder: The decoder's name.
        value: The channel's parameter, such as Eb/N0 in dB.
        n: Transmitted bits a frame.
        k: Message bits a frame.
        frames: Frames decoded.
        frame_errors: Frames with a wrong message bit.
        bit_errors: Wrong message bits.
        squared_bit_errors: The sum over frames of (wrong bits)², for the BER's interval.
        undetected_errors: Frame errors that the decoder reported as a success. A callable that
            returns only bits detects nothing.
        ml_errors: Frames whose decoded message, encoded again, is strictly likelier than the sent
            one. A maximum-likelihood decoder fails on these too.
        list_misses: Frame errors whose sent word was not in the list; None without a list.
        work: The totals of the decoder's work counters.
        decode_seconds: Time inside the decoder, without compilation; chunks that ran side by side
            each count.
        seconds: Time spent on this point, for all decoders together.
        fingerprints: Digests of the frames and the decoder, which a resumed run must match.
    """

    decoder: str
    value: float
    n: int
    k: int
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squared_bit_errors: int = 0
    undetected_errors: int = 0
    ml_errors: int = 0
    list_misses: int | None = None
    work: dict[str, int] = dataclasses.field(default_factory=dict, hash=False)
    decode_seconds: float = dataclasses.field(default=0.0, compare=False)
    seconds: float = dataclasses.field(default=0.0, compare=False)
    fingerprints: dict[str, str] = dataclasses.field(
        default_factory=dict, compare=False, repr=False
    )

    @property
    def fer(self) -> float:
        """The frame error rate."""
        return self.frame_errors / self.frames

    @property
    def ber(self) -> float:
        """The error rate of the message bits."""
        return self.bit_errors / (self.frames * self.k)

    @property
    def ml_bound(self) -> float:
        """An estimate of a lower bound on the FER of maximum-likelihood decoding."""
        return self.ml_errors / self.frames

    @property
    def throughput(self) -> float:
        """Message bits a second through the decoder."""
        return self.frames * self.k / max(self.decode_seconds, 1e-9)

    @property
    def fer_interval(self) -> tuple[float, float]:
        """The 95% Clopper–Pearson interval."""
        return clopper_pearson(self.frame_errors, self.frames)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """A 95% interval that allows for bit errors coming in bursts, a frame at a time.

        It is Clopper–Pearson on the number of independent trials that would give the observed
        variance (Korn and Graubard), and is never narrower, relatively, than the FER's.
        """
        if self.bit_errors == 0:
            return self.fer_interval
        ber = self.ber
        variance = self.squared_bit_errors / (self.frames * self.k**2) - ber**2
        independent = ber * (1 - ber) / variance if variance > 0 else 1
        trials = self.frames * min(independent, self.fer / ber)
        return clopper_pearson(ber * trials, trials)

    @classmethod
    def from_dict(cls, fields: Fields) -> "Point":
        """A point from stored data, checked for counts that cannot be."""
        check_fields("a point", fields, {field.name for field in dataclasses.fields(cls)}, set())
        point = cls(**fields)
        if not isinstance(point.decoder, str):
            raise TypeError(f"decoder must be text, got {type(point.decoder).__name__}")
        for name in ("work", "fingerprints"):
            if not isinstance(fields[name], dict):
                raise TypeError(f"{name} must be a mapping, got {type(fields[name]).__name__}")
        for name, total in point.work.items():
            arguments.integer(name, total, 0, 2**127)
        for name in ("n", "k", "frames"):
            arguments.integer(name, fields[name], 1, 2**63)
        errors = arguments.integer("frame_errors", point.frame_errors, 0, point.frames)
        for name, power in (("bit_errors", 1), ("squared_bit_errors", 2)):
            arguments.integer(name, fields[name], errors, errors * point.k**power)
        arguments.integer("undetected_errors", point.undetected_errors, 0, errors)
        arguments.integer("ml_errors", point.ml_errors, 0, errors)
        if point.list_misses is not None:
            arguments.integer("list_misses", point.list_misses, 0, errors)
        arguments.real("value", point.value)
        for name in ("decode_seconds", "seconds"):
            arguments.real(name, fields[name], 0)
        return point


def clopper_pearson(hits: float, trials: float) -> tuple[float, float]:
    """The exact binomial confidence interval.

    >>> [round(end, 4) for end in clopper_pearson(10, 100)]
    [0.049, 0.1762]
    """
    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(hits, trials - hits + 1, tail) if hits > 0 else 0
    high = betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1
    return float(low), float(high)
