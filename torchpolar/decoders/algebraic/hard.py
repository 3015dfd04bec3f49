"""The bounded-distance decoder of Reed–Solomon and BCH codes."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from torchpolar.algebra.field_kernel import tables_of
from torchpolar.codes.bch import BCHCode
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.symbols import like_symbols
from torchpolar.decoders.algebraic.hard_kernel import FAILED, correct_words, workspace
from torchpolar.decoders.algebraic.received import hard_decisions
from torchpolar.decoders.results import Decoded
from torchpolar.runtime.threads import for_each_slice


class BerlekampMasseyDecoder(nn.Module):
    """Corrects e errors and f erasures whenever 2·e + f is below the designed distance.

    Past that it fails, or returns a codeword within that distance: each result is checked against
    every syndrome. A frame that fails is returned as it came. `.work["corrected"]` counts the
    symbols that changed. It runs compiled on the CPU, and returns results on the input's device.

    Args:
        code: A `ReedSolomon` code, or one from `bch`, whose symbols are int8 bits.

    >>> code = ReedSolomon.qr(9, 5)
    >>> word = bytearray(code.encode(b"hello"))
    >>> word[1:3] = b"??"
    >>> BerlekampMasseyDecoder(code)(word)
    b'hello'
    """

    def __init__(self, code: ReedSolomon | BCHCode) -> None:
        super().__init__()
        if isinstance(code, BCHCode):  # the binary words of a Reed–Solomon code
            supercode = ReedSolomon(code.n, code.n - code.designed_distance + 1, field=code.field)
        elif isinstance(code, ReedSolomon):
            supercode = code
        else:
            raise TypeError(
                f"code must be a ReedSolomon or come from bch, got {type(code).__name__}"
            )
        self._code, self._supercode = code, supercode
        self._order = 2 if isinstance(code, BCHCode) else code.field.order

    @property
    def code(self) -> Any:
        """The code that this decoder decodes."""
        return self._code

    def forward(self, symbols: Any = None, *, erasures: Any = None, log_probs: Any = None) -> Any:
        """The message `[..., k]` of `decode`."""
        return self.decode(symbols, erasures=erasures, log_probs=log_probs).message

    def decode(
        self, symbols: Any = None, *, erasures: Any = None, log_probs: Any = None
    ) -> Decoded:
        """The message, the codeword, success and the number of symbols corrected.

        Args:
            symbols: Integers `[..., n]`; or bytes of whole frames, for which the message and the
                codeword are bytes; or floats, the bit LLRs `[..., n·m]` with each symbol's most
                significant bit first. A symbol with an LLR of 0 is erased.
            erasures: A bool mask of the symbols' shape, or `[n]`.
            log_probs: `[..., n, 2^m]`, instead of `symbols`.
        """
        if torch.compiler.is_compiling():
            return torch.compiler.disable(self._decode)(symbols, erasures, log_probs)
        return self._decode(symbols, erasures, log_probs)

    def settings(self) -> dict[str, Any]:
        """The arguments, other than the code, that decide this decoder's answers: none."""
        return {}

    def extra_repr(self) -> str:
        return repr(self._code)

    def _decode(self, symbols: Any, erasures: Any, log_probs: Any) -> Decoded:
        code, given = self._code, log_probs if symbols is None else symbols
        hard, erased = hard_decisions(symbols, log_probs, erasures, code.n, self._order)
        words = hard.reshape(-1, code.n).numpy().copy()
        mask = (
            np.zeros((len(words), 0), bool)
            if erased is None
            else erased.reshape(-1, code.n).contiguous().numpy()
        )
        changed = self._correct(words, mask)
        if isinstance(code, BCHCode):
            words = words.astype(np.int8)
        message = words[:, : code.k].copy() if isinstance(code, BCHCode) else code._messages(words)

        def shaped(rows: np.ndarray) -> Tensor:
            return torch.from_numpy(rows).reshape((*hard.shape[:-1], *rows.shape[1:]))

        like = given if isinstance(given, Tensor) else words
        return Decoded(
            message=like_symbols(shaped(message), given),
            codeword=like_symbols(shaped(words), given),
            success=like_symbols(shaped(changed != FAILED), like),
            work={"corrected": like_symbols(shaped(changed.clip(0)), like)},
        )

    def _correct(self, words: np.ndarray, erased: np.ndarray) -> np.ndarray:
        code, changed = self._supercode, np.empty(len(words), np.int64)
        tables = self._order, tables_of(code.field), code._divider, code.first_root

        def run(part: slice) -> None:
            correct_words(
                words[part], erased[part], changed[part], *tables, workspace(code.n, code._divider)
            )

        least = max(1, 2**18 // (code.n * (code.n - code.k + 1)))
        for_each_slice(run, len(words), least, 64 * least)
        return changed
