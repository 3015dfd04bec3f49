"""Decoding by test patterns on the least reliable symbols."""

from typing import Any

import numpy as np

from torchpolar.codes.bch import BCHCode
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.decoders.reed_solomon.chase_jit import decode_patterns
from torchpolar.decoders.reed_solomon.koetter_vardy import KoetterVardyDecoder
from torchpolar.decoders.reed_solomon.likelihood_jit import Frame
from torchpolar.decoders.reed_solomon.listing import LikeliestDecoder
from torchpolar.decoders.reed_solomon.received import Received
from torchpolar.runtime import arguments
from torchpolar.runtime.threads import stop_flag

MAX_POSITIONS = 16


class ChaseDecoder(LikeliestDecoder):
    """Tries several values of the least reliable symbols, and returns the likeliest word found.

    Classical Chase runs the hard decoder on each choice between their two likeliest values. With
    a `max_multiplicity` it is Miloslavskaya's combinatorial-algebraic decoder: Koetter–Vardy on
    each choice among their values that have a multiplicity, where the choices form a tree and
    share all the interpolation that they can. It runs compiled on the CPU, and returns results on
    the input's device. `.work["attempts"]` counts the patterns. With a `max_multiplicity` it needs
    LLRs on their true scale.

    Args:
        code: A `ReedSolomon` code; for classical Chase also one from `bch`.
        positions: D, the number of least reliable symbols, up to 16.
        max_multiplicity: As in `KoetterVardyDecoder`; None for classical Chase.
        assignment: "proportional" or "greedy", as there.
        scale: As there.
        max_cost: As there.
        interpolation: As there, for the reliable symbols; the dissertation has "hybrid".
        skip: Stop at a hard decoder's word that is provably the likeliest.

    >>> llr = np.array([-1, 9, 9, 9, -1, 9] + [9] * 15, np.float32)
    >>> ChaseDecoder(ReedSolomon(7, 5), positions=2)(llr)
    array([0, 0, 0, 0, 0], dtype=int32)
    """

    _takes_bch = _needs_soft_input = True

    def __init__(
        self,
        code: ReedSolomon | BCHCode,
        positions: int = 4,
        *,
        max_multiplicity: int | None = None,
        assignment: str = "proportional",
        scale: float | None = None,
        max_cost: int | None = None,
        interpolation: str = "iterative",
        skip: bool = True,
    ) -> None:
        super().__init__(code)
        self._positions = arguments.integer("positions", positions, 0, MAX_POSITIONS)
        self._skip, self._counters = arguments.flag("skip", skip), ("attempts",)
        self._operations = code.n * (code.n - code.k) << self._positions
        self._tree: KoetterVardyDecoder | None = None
        arguments.choice("assignment", assignment, ("proportional", "greedy"))
        options: dict[str, Any] = {"assignment": assignment, "scale": scale, "max_cost": max_cost}
        if max_multiplicity is not None:
            self._tree = KoetterVardyDecoder(
                self.code, max_multiplicity, **options, interpolation=interpolation, skip=skip
            )
            self._tree._depth, self._counters = self._positions, self._tree._counters
            self._tree._operations <<= self._positions
        elif [*options.values(), interpolation] != ["proportional", None, None, "iterative"]:
            raise ValueError("assignment, scale, max_cost and interpolation need max_multiplicity")

    def _minds_scale(self) -> bool:
        return self._tree is not None

    def settings(self) -> dict[str, Any]:
        tree = {} if self._tree is None else self._tree.settings()
        return {"positions": self._positions, "skip": self._skip, **tree}

    def _lists(self, received: Received) -> tuple[np.ndarray, ...]:
        if self._tree is not None:
            return self._tree._lists(received)

        def run(frames: Frame, out: tuple) -> None:
            decoder = self._hard_decoder()
            decode_patterns(frames, out, decoder, self._positions, self._skip, stop_flag())

        return self._fill(received, 1, run)
