"""Decoding a concatenated code from the inside out."""

from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.bch import BCHCode
from torchpolar.codes.concatenated import ConcatenatedCode
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.symbols import to_bits
from torchpolar.decoders.composite.base import CompositeDecoder, Part, code_of
from torchpolar.decoders.layers import has_soft_output
from torchpolar.decoders.linear.ordered.decoder import OSDecoder
from torchpolar.decoders.reed_solomon.hard import BerlekampMasseyDecoder
from torchpolar.decoders.results import Decoded
from torchpolar.runtime.modules import table

_DECIDED = 8.0  # the LLR of a hard decision, on a scale that any outer decoder can use


class ConcatenatedDecoder(CompositeDecoder):
    """Decodes each inner word, then each outer one from the inner messages' LLRs.

    An inner decoder without `soft` passes on ±8, or erasures where it fails. `success` is that of
    all outer words, and `.work["failures"]` counts those that failed. It has no soft output. It
    needs LLRs on their true scale if a part does.

    Args:
        code: A `ConcatenatedCode`.
        inner, outer: Decoders, given as those of `ProductDecoder` are. By default the outer one is
            "berlekamp-massey" for a Reed–Solomon or BCH code, and else "osd".
        backend, llr_max, chunk_size: As for `ProductDecoder`.
    """

    code: Annotated[ConcatenatedCode, code_of(ConcatenatedCode)]
    _: KW_ONLY
    inner: Part = "bcjr"
    outer: Part = None

    _has_soft_output = False
    _counters = ("failures",)

    def _derive(self) -> None:
        self._work_on(code := self.code)
        if self.outer is None:
            algebraic = isinstance(code.outer, ReedSolomon | BCHCode)
            self._fix(outer=BerlekampMasseyDecoder if algebraic else OSDecoder)
        self._add_part("inner", code.inner)
        self._add_part("outer", code.outer)
        self._inverse, self._frame_values = table(np.argsort(code._order)), 2 * code.n

    @torch.no_grad()
    def _decode_tensors(self, llr: Tensor) -> Decoded:
        code = self._code
        words = llr.unflatten(1, (code.n // code.inner.n, code.inner.n))
        if has_soft_output(self.inner):
            between = self.inner.soft(words).message
        else:
            decided = self.inner.decode(words)
            between = _DECIDED * (1 - 2 * decided.message) * decided.success[..., None]
        between = between.flatten(1).index_select(1, self._inverse.to(llr.device))
        decoded = self.outer.decode(
            between.unflatten(1, (code.depth, between.shape[1] // code.depth))
        )
        message = to_bits(decoded.message, code._symbol_bits).flatten(1)
        failures = (~decoded.success).sum(1)
        return Decoded(
            message=message,
            codeword=code.encode(message),
            success=failures == 0,
            work={"failures": failures},
        )
