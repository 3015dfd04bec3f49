"""The bounded-distance decoder of Reed–Solomon and BCH codes."""

import numpy as np

from torchpolar.decoders.reed_solomon.base import Found, SymbolDecoder
from torchpolar.decoders.reed_solomon.hard_jit import FAILED, correct_words
from torchpolar.decoders.reed_solomon.received import Received
from torchpolar.runtime.threads import for_each_slice


class BerlekampMasseyDecoder(SymbolDecoder):
    """Corrects e errors and f erasures whenever 2·e + f is below the designed distance.

    Past that it fails, or returns a codeword within that distance: each result is checked against
    every syndrome. A frame that fails is returned as it came. `.work["corrected"]` counts the
    symbols that changed. It runs compiled on the CPU, and returns results on the input's device.

    Args:
        code: A `ReedSolomon` code, or one from `bch`, whose symbols are int8 bits.

    >>> import torchpolar as tp
    >>> code = tp.ReedSolomon.qr(9, 5)
    >>> word = bytearray(code.encode(b"hello"))
    >>> word[1:3] = b"??"
    >>> BerlekampMasseyDecoder(code)(word)
    b'hello'
    """

    _takes_bch = True

    def _find(self, received: Received) -> Found:
        code, words = self._supercode, received.hard.copy()
        changed = np.empty(len(words), np.int64)

        def run(part: slice) -> None:
            correct_words(words[part], received.erased[part], changed[part], *self._hard_decoder())

        least = max(1, 2**18 // (code.n * (code.n - code.k + 1)))
        for_each_slice(run, len(words), least, 64 * least)
        return Found(words, changed != FAILED, {"corrected": changed.clip(0)})
