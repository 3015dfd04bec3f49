"""Where a polar code keeps its message and its check bits."""

import functools
from collections.abc import Sequence

import numpy as np
import torch

from torchpolar.algebra import gf2
from torchpolar.algebra.crc import CRC
from torchpolar.algebra.matrices import MAX_SIDE, row_reduce
from torchpolar.algebra.packed import find_runs, pack
from torchpolar.algebra.xor_jit import BitProgram
from torchpolar.codes.constraints import Constraints
from torchpolar.codes.kernels.transform import Transform
from torchpolar.codes.systematic.encoder import MAX_LENGTH as MAX_PROGRAM_LENGTH
from torchpolar.codes.systematic.program import systematic_program


class Layout:
    """The tables that encoders and decoders work from, for the mother code.

    The *carrier* is the string that shows the message: the codeword of a systematic code, else
    u. Check bit j, at `check_positions[j]` of the carrier, is the message times column j of
    `parity_matrix`. Nothing that reads a layout assumes that the positions ascend or that the
    checks are cyclic. The i-th lowest position holds bit `order[i]` of the message and checks.

    A systematic code with dynamic symbols, with kernels that are not lower triangular, or whose
    information set is not all `sent`, has a `precoder`: the matrix from message and check bits to
    information symbols, and the layout that encodes those.
    """

    def __init__(
        self,
        unfrozen: np.ndarray,
        dynamic: Constraints,
        crc: CRC | None = None,
        systematic: bool = False,
        sent: np.ndarray | None = None,
        order: Sequence[int] = (),
        transform: Transform | None = None,
    ) -> None:
        positions = np.flatnonzero(unfrozen)
        self.length = len(unfrozen)
        self.k = len(positions) - (crc.length if crc else 0)
        self.unfrozen, self.dynamic, self.systematic = unfrozen, dynamic, systematic
        self.order = list(order)
        self.transform = transform = transform or Transform.arikan(self.length)
        places = np.argsort(order) if order else slice(None)
        self.precoder: tuple[np.ndarray, Layout] | None = None
        unsent = sent is not None and not sent[positions].all()
        if systematic and (dynamic or unsent or not transform.is_triangular):
            positions, matrix = _pivot_columns(unfrozen, dynamic, sent, transform)
            self.precoder = matrix[places], Layout(unfrozen, dynamic, transform=transform)
        positions = positions[places]
        self.message_positions = positions[: self.k]
        self.check_positions = positions[self.k :]
        self.parity_matrix = crc.parity_matrix(self.k) if crc else np.zeros((self.k, 0), np.int8)
        self.systematic_rounds = _systematic_rounds(unfrozen, transform) if systematic else 0

        # For tensors: each carrier position's index in (message, check bits, a zero).
        self.sources = np.full(self.length, len(positions))
        self.sources[positions] = np.arange(len(positions))

        # For kernels: the same on packed words. An encoder computes the dynamic symbols as it
        # does the check bits, and after them.
        self.runs_to_carrier = find_runs(np.arange(self.k), self.message_positions)
        self.runs_to_message = find_runs(self.message_positions, np.arange(self.k))
        self.packed_checks = pack(self.check_rows())
        self.packed_unfrozen = pack(unfrozen)
        self.computed_positions = np.concatenate([self.check_positions, dynamic.positions])
        self.packed_computed = np.concatenate([self.packed_checks, pack(dynamic.rows)])

    @property
    def encodes_by_program(self) -> bool:
        """Whether `program` applies: to a systematic code with large, triangular kernels."""
        plain = self.systematic and self.precoder is None and self.length <= MAX_PROGRAM_LENGTH
        return plain and not self.transform.is_arikan

    @functools.cached_property
    def program(self) -> BitProgram:
        """The XORs from the bits at the information set, ascending, to the whole word."""
        matrices = [kernel._rows for kernel in self.transform.kernels]
        return BitProgram(systematic_program(matrices, self.unfrozen, None)[0])

    def check_rows(self) -> np.ndarray:
        """The matrix `[checks, length]` whose rows are orthogonal to every valid carrier."""
        rows = np.zeros((len(self.check_positions), self.length), np.int8)
        rows[:, self.message_positions] = self.parity_matrix.T
        rows[np.arange(len(rows)), self.check_positions] = 1
        return rows

    def parity_checks(self) -> torch.Tensor:
        """H of the mother code: a row for each frozen symbol, then for each check bit."""
        frozen = np.flatnonzero(~self.unfrozen)
        gf2.check_matrix_size("the parity-check matrix", self.length - self.k, self.length)
        on_u = np.equal.outer(frozen, np.arange(self.length)).view(np.int8)
        on_u[np.searchsorted(frozen, self.dynamic.positions)] |= self.dynamic.rows
        rows = torch.from_numpy(np.concatenate([on_u, self.check_rows()]))
        count = len(frozen) if self.systematic else len(rows)
        rows[:count] = self.transform.checks_on_x(rows[:count])
        return rows


def _pivot_columns(
    unfrozen: np.ndarray, dynamic: Constraints, sent: np.ndarray | None, transform: Transform
) -> tuple[np.ndarray, np.ndarray]:
    """Sent positions that decide the word, from the information set if they can be; and the
    matrix from their bits to the information symbols."""
    symbols = np.flatnonzero(unfrozen)
    if len(unfrozen) > MAX_SIDE:
        raise ValueError(
            "systematic=True with constraints, with kernels that are not lower triangular, or with "
            "information positions that are not sent, "
            f"needs a length up to {MAX_SIDE}, got {len(unfrozen)}"
        )
    u = np.equal.outer(symbols, np.arange(len(unfrozen))).view(np.int8)
    u[:, dynamic.positions] = dynamic.rows[:, symbols].T
    order = np.argsort(~unfrozen, kind="stable")
    order = order if sent is None else order[sent[order]]
    generator = transform(torch.from_numpy(u)).numpy()[:, order]
    reduced, pivots = row_reduce(np.hstack([generator, np.eye(len(symbols), dtype=np.int8)]))
    if (pivots >= len(order)).any():
        raise ValueError("too much is punctured: the bits that are sent do not decide the message")
    ascending = np.argsort(order[pivots])
    return order[pivots][ascending], reduced[ascending, len(order) :]


def _systematic_rounds(unfrozen: np.ndarray, transform: Transform) -> int:
    """How many rounds of u ← u + (t + u·G) on the information set solve u·G = t from u = t.

    On any information set G = F^⊗m is I + N with N^(m+1) = 0, so m rounds do. One round does if
    the set holds all that lies between two of its members in the order of bit inclusion, for
    then G is its own inverse there. With other triangular kernels, N lowers the sum of an index's
    digits.
    """
    if not transform.is_arikan:
        return sum(kernel.size - 1 for kernel in transform.kernels)
    stages = len(unfrozen).bit_length() - 1
    above, below = unfrozen.copy(), unfrozen.copy()
    for stage in range(stages):
        up, down = above.reshape(-1, 2, 1 << stage), below.reshape(-1, 2, 1 << stage)
        up[:, 1] |= up[:, 0]
        down[:, 0] |= down[:, 1]
    return 1 if np.array_equal(above & below, unfrozen) else stages
