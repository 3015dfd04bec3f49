"""Polar codes of any length, with the shortening pattern and the frozen set chosen together."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from torchpolar.algebra.crc import CRC
from torchpolar.codes.constraints import constraints_from_checks
from torchpolar.codes.polar import PolarCode
from torchpolar.construction.algebraic import extended_bch_checks, extended_bch_dimensions
from torchpolar.construction.pattern_search import PatternSearch, costs_of
from torchpolar.construction.patterns import bit_reversal, mother_length, plain_copies
from torchpolar.construction.polar import design_log_esn0, unfrozen_count
from torchpolar.reliability.evolution import evolve_each
from torchpolar.reliability.gaussian import check_log_means, fitted_check_log_means
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Indices

MAX_LENGTH = 2**13
_EXHAUSTIVE_UP_TO, _BLOCKS = 64, 32
_WORK = 10**8  # evaluations of the rule for a XOR: about half a minute


@dataclasses.dataclass(frozen=True, kw_only=True)
class Shortening:
    """The outcome of `search_shortening`.

    Attributes:
        code: The best code found; never worse than the plain patterns' codes.
        error_estimate: Its frame error rate under SC, by the Gaussian approximation.
        block: The size of the blocks that were searched.
        finished: Whether it is proven that no pattern of such blocks is better.
        optimal: Whether it is proven that no pattern at all is better.
        nodes: The nodes of the search tree that were expanded.
    """

    code: PolarCode
    error_estimate: float
    block: int
    finished: bool
    optimal: bool
    nodes: int


def design_shortened(
    n: int,
    k: int,
    d: int | None = None,
    *,
    ebn0_db: float | None = None,
    block: int | None = None,
    max_seconds: float | None = None,
    phi: str = "exact",
    crc: str | int | CRC | None = None,
    systematic: bool = False,
) -> PolarCode:
    """The code of `search_shortening`, which describes the arguments.

    >>> design_shortened(14, 7, ebn0_db=5.0).shortened
    (14, 15)
    """
    return search_shortening(
        n,
        k,
        d,
        ebn0_db=ebn0_db,
        crc=crc,
        systematic=systematic,
        block=block,
        max_seconds=max_seconds,
        phi=phi,
    ).code


def search_shortening(
    n: int,
    k: int,
    d: int | None = None,
    *,
    ebn0_db: float | None = None,
    block: int | None = None,
    max_seconds: float | None = None,
    phi: str = "exact",
    crc: str | int | CRC | None = None,
    systematic: bool = False,
) -> Shortening:
    """Search for the shortened polar code with the least SC error estimate (Miloslavskaya).

    Args:
        n: The length, up to 8192.
        k: The number of message bits, without the CRC.
        d: A least distance: the code is then a shortened subcode of an extended BCH code.
        ebn0_db: The design Eb/N0; the default is that of `design_polar`.
        block: 2^μ. Patterns are aligned blocks of this size, in bit-reversed order, and at most one
            of each smaller size. By default 1 up to n = 64, and then 1/32 of the mother length.
            Longer codes also try the patterns that repeat every 64 positions.
        max_seconds: Stop then with the best so far. Without it the search stops after a fixed
            amount of work, under a minute's, so that it always gives the same code.
        phi: The approximation's φ: "exact", or "fitted" for exp(0.0218 − 0.4527·x^0.86).
        crc: As in `design_polar`.
        systematic: As in `design_polar`.
    """
    n = arguments.integer("n", n, 2, MAX_LENGTH)
    crc = None if crc is None else CRC.parse(crc)
    length, unfrozen = mother_length(n), unfrozen_count(n, arguments.integer("k", k, 1, n), crc)
    if block is None:
        block = 1 if length <= _EXHAUSTIVE_UP_TO else length // _BLOCKS
    block = arguments.integer("block", block, 1, length)
    if block.bit_count() != 1:
        raise ValueError(f"block must be a power of two, got {block}")
    seconds = math.inf if max_seconds is None else arguments.real("max_seconds", max_seconds, 0)
    fitted = arguments.choice("phi", phi, ("exact", "fitted")) == "fitted"
    check = fitted_check_log_means if fitted else check_log_means
    checks = _supercode_checks(n, unfrozen, d)
    log_mean = math.log(4) + design_log_esn0(n, k, unfrozen, ebn0_db)

    def judged(
        shortened: np.ndarray,
    ) -> tuple[float, np.ndarray, np.ndarray, Mapping[int, Indices]]:
        units = np.equal.outer(np.flatnonzero(shortened), np.arange(length)).view(np.int8)
        constraints = constraints_from_checks(np.concatenate([units, checks]))
        means = evolve_each(np.where(shortened, np.inf, log_mean), check, np.logaddexp)
        means[list(constraints)] = -np.inf
        info_set = np.argsort(means, kind="stable")[-unfrozen:]
        return float(costs_of(means[info_set]).sum()), shortened, info_set, constraints

    found = [judged(plain_copies(n, name) == math.inf) for name in ("last", "bit-reversed")]
    frozen = np.isin(np.arange(length), list(constraints_from_checks(checks)))
    plans = [{"block": block}]
    if (periods := math.gcd(length - n, max(length // _EXHAUSTIVE_UP_TO, 1))) > 1:
        plans.insert(0, {"periods": periods})
    work = _WORK if max_seconds is None else math.inf
    for plan in plans:
        search = PatternSearch(frozen, length - n, unfrozen, log_mean, check, **plan)
        finished = search.run(min(one[0] for one in found), work, seconds / len(plans))
        if search.best is not None:
            pattern = search.pattern(search.best, search.length) * search.periods
            found.append(judged(np.array(pattern)[bit_reversal(length)]))
    cost, shortened, info_set, constraints = min(found, key=lambda one: one[0])
    # Where a check of the supercode and a shortened position freeze the same symbol, one of them
    # moves to an earlier symbol, which the search does not foresee.
    finished &= cost <= search.cost * (1 + 1e-9)
    code = PolarCode(
        n,
        info_set,
        constraints=constraints,
        shortened=np.flatnonzero(shortened),
        crc=crc,
        systematic=systematic,
    )
    return Shortening(
        code=code,
        error_estimate=-math.expm1(-cost),
        block=block,
        finished=finished,
        optimal=finished and (block == 1 or length - n < 2),
        nodes=search.nodes,
    )


def _supercode_checks(n: int, unfrozen: int, d: int | None) -> np.ndarray:
    length = mother_length(n)
    if d is None:
        return np.zeros((0, length), np.int8)
    dimensions = extended_bch_dimensions(max(length, 4))
    largest = max(
        (one for one, size in dimensions.items() if size >= unfrozen + length - n), default=1
    )
    if arguments.integer("d", d, 2) > largest or length < 4:
        raise ValueError(f"d must be at most {largest} at n = {n} and this k, got {d}")
    return extended_bch_checks(length, d)
