"""Which losses a code survives, and how likely it is to lose data."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from torchpolar.algebra.words import to_words
from torchpolar.runtime import arguments
from torchpolar.storage.stripes import StripeCode, check_code
from torchpolar.storage.xor import XorStripes

_WORDS = 2**20  # of the check matrices that are kept at a time
_SHARES_SHOWN = 4


@dataclasses.dataclass(frozen=True, kw_only=True)
class Durability:
    """What a code of n blocks, k of them data, survives.

    Attributes:
        guaranteed: It survives every loss of this many blocks.
        fatal: For 0 to n lost blocks, the share of the patterns that lose data.
        exact_up_to: The shares of larger losses are estimates from a random sample, which can miss
            rare patterns.
        failure_probability: Of each block, independently.
        loss_probability: That a stripe then loses data.
        is_upper_bound: The sample met none of the smallest fatal losses, which decide that
            probability. So it counts every loss beyond the guarantee as fatal.
        reed_solomon_loss_probability: The same for Reed–Solomon with this n and k.
    """

    n: int
    k: int
    guaranteed: int
    fatal: tuple[float, ...]
    exact_up_to: int
    failure_probability: float
    loss_probability: float
    reed_solomon_loss_probability: float
    is_upper_bound: bool = False

    def __str__(self) -> str:
        lines = [f"survives any {self.guaranteed} lost of {self.n}"]
        for lost in range(self.guaranteed + 1, self.n - self.k + 1)[:_SHARES_SHOWN]:
            about = "" if lost <= self.exact_up_to else "about "
            share = math.floor(1e4 * (1 - self.fatal[lost])) / 100
            lines.append(f"survives {about}{min(share, 99.99):g}% of the losses of {lost}")
        about = "" if self.exact_up_to > self.guaranteed else "about "
        about = "at most " if self.is_upper_bound else about
        lines.append(
            f"if each is lost with probability {self.failure_probability:g}, data is lost with "
            f"probability {about}{self.loss_probability:.2g}; under Reed–Solomon "
            f"({self.n},{self.k}), {self.reed_solomon_loss_probability:.2g}"
        )
        return "\n".join(lines)


def durability(code: StripeCode, failure_probability: float = 0.01, *, seed: int = 0) -> Durability:
    """The guarantee of a code, its share of larger losses, and its probability of data loss.

    >>> from torchpolar.storage import design_stripes
    >>> report = durability(design_stripes(7, 4))
    >>> report.guaranteed, round(report.fatal[3], 6)
    (2, 0.2)
    """
    n, k, exact_up_to = check_code(code).n, code.k, code.n
    probability = arguments.real("failure_probability", failure_probability, 0, 1)
    rng = np.random.default_rng(arguments.integer("seed", seed, 0))
    fatal = ideal = [float(lost > n - k) for lost in range(n + 1)]
    if isinstance(code, XorStripes):
        fatal, exact_up_to = _fatal_shares(code, rng)
    unseen = fatal[code.distance] == 0 and exact_up_to < n
    worst = [float(lost >= code.distance) for lost in range(n + 1)]
    return Durability(
        n=n,
        k=k,
        guaranteed=code.distance - 1,
        fatal=tuple(fatal),
        exact_up_to=exact_up_to,
        failure_probability=probability,
        loss_probability=_expected(worst if unseen else fatal, probability),
        is_upper_bound=unseen,
        reed_solomon_loss_probability=_expected(ideal, probability),
    )


def _expected(fatal: Sequence[float], p: float) -> float:
    n = len(fatal) - 1
    return sum(share * math.comb(n, e) * p**e * (1 - p) ** (n - e) for e, share in enumerate(fatal))


def _fatal_shares(code: XorStripes, rng: np.random.Generator) -> tuple[list[float], int]:
    """A loss is fatal if its columns of the check matrix are dependent.

    Harmless losses grow by one block at a time: all of them while they are few, then a uniform
    sample. Each keeps the columns modulo those that it has lost, so a fatal next block is a zero.
    """
    n, checks, distance = code.n, code.n - code.k, code.distance
    columns, last = to_words(code._checks.T)[None], np.array([-1])
    most, fatal, complete, exact_up_to = _WORDS // columns.size, [0.0], True, 0
    for lost in range(1, checks + 1):
        harmless = columns.any(2)
        ending = 1 - float(harmless.sum(1).mean()) / (n - lost + 1)
        fatal.append(fatal[-1] + (1 - fatal[-1]) * ending)
        # Two words cover at least 3d/2 positions, so a smaller loss holds at most one.
        if code._spectrum is not None and 2 * lost < 3 * distance:
            words = enumerate(code._spectrum[1 : lost + 1], start=1)
            patterns = sum(count * math.comb(n - weight, lost - weight) for weight, count in words)
            fatal[-1], exact_up_to = patterns / math.comb(n, lost), lost
        elif complete or lost < distance:
            exact_up_to = lost
        ascending = harmless & (np.arange(n) > last[:, None])
        complete = complete and ascending.sum() <= most
        parents, last = np.nonzero(ascending if complete else harmless)
        if not complete:
            drawn = rng.integers(len(last), size=most)
            parents, last = parents[drawn], last[drawn]
        columns = _modulo(columns[parents], last)
    return fatal + [1.0] * code.k, n if exact_up_to == checks else exact_up_to


def _modulo(columns: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """Add each pattern's lost column to the columns that share its lowest one."""
    patterns = np.arange(len(lost))
    pivots = columns[patterns, lost]
    word = (pivots != 0).argmax(1)
    lowest = pivots[patterns, word] & -pivots[patterns, word]
    shares = columns[patterns, :, word] & lowest[:, None] != 0
    return columns ^ shares[:, :, None] * pivots[:, None]
