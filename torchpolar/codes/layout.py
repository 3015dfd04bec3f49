"""Where a polar code keeps its message and its check bits."""

import numpy as np

from torchpolar.algebra.crc import CRC
from torchpolar.algebra.packed import find_runs, pack


class Layout:
    """The tables that encoders and decoders work from.

    The *carrier* is the string that shows the message: the codeword of a systematic code, else
    u. Check bit j, at `check_positions[j]` of the carrier, is the message times column j of
    `parity_matrix`. Nothing that reads a layout assumes that the positions ascend or that the
    checks are cyclic.
    """

    def __init__(self, unfrozen: np.ndarray, crc: CRC | None, systematic: bool) -> None:
        positions = np.flatnonzero(unfrozen)
        self.length = len(unfrozen)
        self.k = len(positions) - (crc.length if crc else 0)
        self.unfrozen = unfrozen
        self.systematic = systematic
        self.message_positions = positions[: self.k]
        self.check_positions = positions[self.k :]
        self.parity_matrix = crc.parity_matrix(self.k) if crc else np.zeros((self.k, 0), np.int8)
        self.systematic_rounds = _systematic_rounds(unfrozen) if systematic else 0

        # For tensors: each carrier position's index in (message, check bits, a zero).
        self.sources = np.full(self.length, len(positions))
        self.sources[positions] = np.arange(len(positions))

        # For kernels: the same on packed words.
        self.runs_to_carrier = find_runs(np.arange(self.k), self.message_positions)
        self.runs_to_message = find_runs(self.message_positions, np.arange(self.k))
        self.packed_checks = pack(self.check_rows())
        self.packed_unfrozen = pack(unfrozen)

    def check_rows(self) -> np.ndarray:
        """The matrix `[checks, length]` whose rows are orthogonal to every valid carrier."""
        rows = np.zeros((len(self.check_positions), self.length), np.int8)
        rows[:, self.message_positions] = self.parity_matrix.T
        rows[np.arange(len(rows)), self.check_positions] = 1
        return rows


def _systematic_rounds(unfrozen: np.ndarray) -> int:
    """How many rounds of u ← u + (t + u·G) on the information set solve u·G = t from u = t.

    On any information set G = F^⊗m is I + N with N^(m+1) = 0, so m rounds do. One round does if
    the set holds all that lies between two of its members in the order of bit inclusion, for
    then G is its own inverse there.
    """
    stages = len(unfrozen).bit_length() - 1
    above, below = unfrozen.copy(), unfrozen.copy()
    for stage in range(stages):
        up, down = above.reshape(-1, 2, 1 << stage), below.reshape(-1, 2, 1 << stage)
        up[:, 1] |= up[:, 0]
        down[:, 0] |= down[:, 1]
    return 1 if np.array_equal(above & below, unfrozen) else stages
