"""Gray-labelled PAM and QAM, and their demappers."""

from typing import ClassVar

import torch
from torch import Tensor, nn

from torchpolar.algebra.gf2 import exact_matmul
from torchpolar.channels.noise_level import checked_level, for_each_frame
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike, as_bits, as_tensor, at_least_float32, like_input
from torchpolar.runtime.options import OptionModule, checked
from torchpolar.runtime.typing import ArrayT

MAX_ORDER = 4096
_METHODS = ("exact", "maxlog")
_MAX_SAMPLE = 1e9  # samples saturate here, so that every LLR is finite


class Modulation(OptionModule):
    """A constellation of unit mean energy. Point i has the label i, most significant bit first."""

    _assignable: ClassVar = {"method": checked(arguments.choice, _METHODS)}
    order: int
    coordinates: Tensor  # `[order, real dimensions]`, before they are scaled

    def __init__(self, order: int, dimensions: int, trainable: bool, method: str) -> None:
        super().__init__()
        order = arguments.integer("order", order, 2**dimensions, MAX_ORDER)
        self._fix(order=order)
        self.method, self.bits_per_symbol = method, order.bit_length() - 1
        if order & (order - 1):
            raise ValueError(f"order must be a power of two, got {order}")
        labels = [f"{label:0{self.bits_per_symbol}b}" for label in range(order)]
        levels = [
            [_level(label[axis::dimensions]) for axis in range(dimensions)] for label in labels
        ]
        if dimensions == 2 and self.bits_per_symbol % 2 and order > 8:
            levels = [
                _folded(point[0], point[1], 2 ** (self.bits_per_symbol // 2 - 1))
                for point in levels
            ]
        if arguments.flag("trainable", trainable):
            with torch.inference_mode(False):
                self.coordinates = nn.Parameter(
                    _unit_energy(torch.tensor(levels, dtype=torch.float32))
                )
        else:
            self._add_table("coordinates", levels)

    @property
    def points(self) -> Tensor:
        """The constellation, `[order]`, real or complex."""
        return _as_samples(_unit_energy(at_least_float32(self.coordinates)))

    def forward(self, bits: ArrayT) -> ArrayT:
        """Bits `[..., n]` to symbols `[..., n / bits_per_symbol]`. Probabilities give the mean."""
        sent, size = at_least_float32(as_bits("bits", bits)), self.bits_per_symbol
        if sent.ndim == 0 or sent.shape[-1] % size:
            raise ValueError(
                f"bits must have shape [..., a multiple of {size}], got {list(sent.shape)}"
            )
        groups = sent.unflatten(-1, (sent.shape[-1] // size, size))
        chances = torch.ones_like(groups[..., :1])
        for one in groups.split(1, dim=-1):
            chances = torch.stack([chances * (1 - one), chances * one], dim=-1).flatten(-2)
        symbols = exact_matmul(chances, _unit_energy(self.coordinates.to(sent)))
        return like_input(_as_samples(symbols), bits)

    def demap(
        self,
        y: ArrayT,
        noise_variance: float | ArrayLike,
        *,
        gains: ArrayLike | None = None,
        method: str | None = None,
    ) -> ArrayT:
        """Samples `[..., symbols]` to LLRs `[..., symbols·bits_per_symbol]`.

        Args:
            y: gains·symbols + noise.
            noise_variance: E|noise|², so 2σ² for complex samples: one value, one a frame, or one
                a sample.
            gains: The fading of each sample, if any.
            method: "exact" or "maxlog", instead of this module's own.
        """
        method = arguments.choice("method", method or self.method, _METHODS)
        return like_input(bit_llrs(self._logits(y, noise_variance, gains), method), y)

    def log_probs(
        self, y: ArrayT, noise_variance: float | ArrayLike, *, gains: ArrayLike | None = None
    ) -> ArrayT:
        """As `demap`, but the log-probability of each label, `[..., symbols, order]`."""
        return like_input(self._logits(y, noise_variance, gains).log_softmax(-1), y)

    def _logits(
        self, y: ArrayLike, noise_variance: float | ArrayLike, gains: ArrayLike | None
    ) -> Tensor:
        samples = at_least_float32(as_tensor("y", y))
        if self.coordinates.shape[1] == 2 and not samples.is_complex():
            raise TypeError(f"y must be complex for {type(self).__name__}, got {samples.dtype}")
        if samples.ndim == 0:
            raise ValueError("y must have shape [..., symbols], got []")
        parts = (
            torch.view_as_real(samples.resolve_conj())
            if samples.is_complex()
            else samples[..., None]
        )
        samples = _as_samples(parts.clamp(-_MAX_SAMPLE, _MAX_SAMPLE))
        variance = checked_level("noise_variance", noise_variance)
        if not (isinstance(variance, Tensor) and variance.shape == samples.shape):
            variance = for_each_frame(variance, samples)
        points = _as_samples(_unit_energy(self.coordinates.to(samples.real)))
        if gains is not None:
            points = for_each_sample(gains, samples)[..., None] * points
        # −|y − point|² without the term |y|², which every label shares.
        closeness = ((2 * samples[..., None] - points) * points.conj()).real
        scale = torch.ones_like(samples.real) / (variance if samples.is_complex() else 2 * variance)
        return closeness * scale[..., None]

    def extra_repr(self) -> str:
        return f"order={self.order}, method={self.method!r}"


class PAM(Modulation):
    """`order` real levels with Gray labels. The first bit is the sign, and 0 is positive.

    Args:
        order: A power of two up to 4096.
        trainable: Make the points a parameter, `.coordinates`. Their mean energy stays 1.
        method: How `demap` sums over the points: "exact" or "maxlog".

    >>> PAM(4).points
    tensor([ 0.4472,  1.3416, -0.4472, -1.3416])
    """

    def __init__(self, order: int, *, trainable: bool = False, method: str = "exact") -> None:
        super().__init__(order, 1, trainable, method)


class QAM(Modulation):
    """QAM as in 5G: a symbol's even bits are a `PAM` real part, its odd bits the imaginary.

    `order` is a power of two from 4 to 4096. 8 is a rectangle, and 32, 128, … are crosses, with the
    rectangle's ends folded to the top and bottom. The other arguments are those of `PAM`.

    >>> QAM(4)(torch.tensor([0, 1])) * 2**0.5
    tensor([1.0000-1.0000j])
    """

    def __init__(self, order: int, *, trainable: bool = False, method: str = "exact") -> None:
        super().__init__(order, 2, trainable, method)


def bit_llrs(logits: Tensor, method: str = "exact") -> Tensor:
    """The labels' log-probabilities `[..., symbols, order]` to LLRs `[..., symbols·bits]`."""
    order, llrs = logits.shape[-1], []
    for bit in range(order.bit_length() - 1):
        split = logits.unflatten(-1, (1 << bit, 2, order >> (bit + 1)))
        both = split.logsumexp((-3, -1)) if method == "exact" else split.amax((-3, -1))
        llrs.append(both[..., 0] - both[..., 1])
    return torch.stack(llrs, dim=-1).flatten(-2)


def for_each_sample(gains: ArrayLike, samples: Tensor) -> Tensor:
    """Users' fading gains, which must broadcast to the shape of `samples`."""
    tensor = as_tensor("gains", gains).to(samples.device)
    try:
        return tensor.expand(samples.shape)
    except RuntimeError:
        raise ValueError(
            f"gains must have shape {list(samples.shape)}, got {list(tensor.shape)}"
        ) from None


def _level(label: str) -> int:
    inner = 2 ** (len(label) - 1) - _level(label[1:]) if len(label) > 1 else 1
    return -inner if label[0] == "1" else inner


def _folded(real: int, imaginary: int, unit: int) -> list[int]:
    """A point of an 8·unit × 4·unit rectangle on the cross, with Smith's nearly Gray labels."""
    x, y = abs(real), abs(imaginary)
    if x > 3 * unit:
        x, y = (4 * unit - x, y + 2 * unit) if y < unit else (x - 2 * unit, 4 * unit - y)
    return [x if real > 0 else -x, y if imaginary > 0 else -y]


def _unit_energy(coordinates: Tensor) -> Tensor:
    return coordinates * coordinates.square().sum(1).mean().rsqrt()


def _as_samples(coordinates: Tensor) -> Tensor:
    return (
        torch.complex(*coordinates.unbind(-1))
        if coordinates.shape[-1] == 2
        else coordinates[..., 0]
    )
