"""Orders of the subchannels that need no channel. A larger value is more reliable."""

from importlib import resources

import numpy as np

from torchpolar.reliability.evolution import evolve

NR_LENGTH = 1024


def nr_ranks(n: int) -> np.ndarray:
    """Each index's place in the 5G sequence, 3GPP TS 38.212 Table 5.3.1.2-1."""
    if n > NR_LENGTH:
        raise ValueError(f"the 5G sequence ends at n = {NR_LENGTH}, got {n}; use method ga or pw")
    with resources.files(__package__).joinpath("nr_sequence.txt").open() as file:
        sequence = np.loadtxt(file, dtype=np.int64).ravel()
    return np.argsort(sequence)[:n].astype(np.float64)


def polarization_weights(n: int) -> np.ndarray:
    """Σ β^j over the bits j that are set in the index, with β = 2^(1/4)."""
    beta = 2**0.25
    return evolve(n, 0.0, worse=lambda total: beta * total, better=lambda total: beta * total + 1)


def row_weights(n: int) -> np.ndarray:
    """The Hamming weight of each row of F^⊗m."""
    return evolve(n, 1.0, worse=lambda weight: weight, better=lambda weight: 2 * weight)
