"""Polarization-adjusted convolutional codes."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import toeplitz

from torchpolar.algebra.matrices import MAX_SIDE, row_reduce
from torchpolar.codes.constraints import index_mask
from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.construction.polar import design_polar
from torchpolar.runtime import arguments


def design_pac(
    n: int,
    k: int,
    *,
    profile: str | Iterable[int] = "rm",
    polynomial: int = 0o133,
    ebn0_db: float | None = None,
) -> PolarCode:
    """Arıkan's PAC code: the message fills a rate profile of v, and u is v convolved with c.

    Args:
        n: The length, a power of two up to 8192.
        k: The number of message bits.
        profile: A method of `design_polar`, or the k indices of v that carry the message.
        polynomial: The taps c_0, c_1, … as the binary digits of a number, c_0 first.
        ebn0_db: The design SNR of a profile that needs one.

    >>> design_pac(8, 4, profile=[2, 3, 5, 7]).constraints
    {4: (2,), 6: (3,)}
    """
    n = check_length(arguments.integer("n", n, 2, MAX_SIDE))
    k = arguments.integer("k", k, 1, n)
    if isinstance(profile, str):
        profile = design_polar(n, k, method=profile, ebn0_db=ebn0_db).info_set
    carries = index_mask("profile", profile, n)
    if carries.sum() != k:
        raise ValueError(f"profile must hold k = {k} indices, got {carries.sum()}")
    taps = [int(digit) for digit in f"{arguments.integer('polynomial', polynomial, 1):b}"]
    u = np.triu(toeplitz(np.array([*taps, *[0] * n][:n], np.int8)))[carries]
    reduced, info_set = row_reduce(u)
    constraints = {int(i): info_set[reduced[:, i] != 0] for i in np.flatnonzero(~carries)}
    return PolarCode(n, info_set, constraints=constraints, message_map=u[:, info_set])
