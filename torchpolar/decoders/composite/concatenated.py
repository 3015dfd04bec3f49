"""Decoding a concatenated code from the inside out."""

from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.bch import BCHCode
from torchpolar.codes.concatenated import ConcatenatedCode
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.symbols import to_bits
from torchpolar.decoders.base import LLR_MAX
from torchpolar.decoders.composite.base import CombinedDecoder, Part, require
from torchpolar.decoders.layers import has_soft_output
from torchpolar.decoders.linear.ordered.decoder import OSDecoder
from torchpolar.decoders.reed_solomon.hard import BerlekampMasseyDecoder
from torchpolar.decoders.results import Decoded
from torchpolar.runtime.options import unchecked

_DECIDED = 8.0  # the LLR of a hard decision, on a scale that any outer decoder can use


class ConcatenatedDecoder(CombinedDecoder):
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

    _assignable: ClassVar = {"inner": unchecked, "outer": unchecked}
    _has_soft_output = False
    _counters = ("failures",)
    _inverse: Tensor
    inner: Any
    outer: Any

    def __init__(
        self,
        code: ConcatenatedCode,
        *,
        inner: Part = "bcjr",
        outer: Part | None = None,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        require(code, ConcatenatedCode)
        super().__init__(code, code, backend, llr_max, chunk_size)
        self._add_part("inner", inner, code.inner)
        if outer is not None:
            self._add_part("outer", outer, code.outer)
        elif isinstance(code.outer, ReedSolomon | BCHCode):
            self.outer = BerlekampMasseyDecoder(code.outer)
        else:
            self.outer = OSDecoder(code.outer)
        self._add_table("_inverse", np.argsort(code._order))
        self._frame_values = 2 * code.n

    def settings(self) -> dict[str, Any]:
        return {**self._described(inner=self.inner, outer=self.outer), **super().settings()}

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
