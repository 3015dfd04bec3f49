"""The decoder that takes the outer codes one after another."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from torchpolar.algebra import gf2
from torchpolar.codes.convert import as_polar
from torchpolar.codes.generalised import GeneralisedConcatenatedCode
from torchpolar.decoders.advice import wrong_code
from torchpolar.decoders.base import LLR_MAX, Decoder
from torchpolar.decoders.polar.list.decoder import ListDecoder
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime.arrays import ArrayLike

_MAX_VALUES = 2**24


class MultistageDecoder(Decoder):
    """Level by level: find each outer symbol's LLR, decode the outer code, and take its word off.

    An LLR weighs all the words of the inner code that remains, so 2^levels times the longer of the
    two lengths is limited to 2^24. Each outer code goes to a `ListDecoder`, through `as_polar`.
    On a polar code, a list of 1 decides as `SCDecoder` does. There is no soft output.

    Args:
        code: A `GeneralisedConcatenatedCode`.
        list_size: Of the outer decoders.
        check_node: "minsum" takes the likeliest inner word for each value, and "exact" their sum,
            which needs LLRs on their true scale.
        backend: Of the outer decoders. The inner code runs as tensor operations.
        llr_max, chunk_size: As for `SCDecoder`.

    >>> import torchpolar as tp
    >>> code = GeneralisedConcatenatedCode.from_polar(tp.PolarCode(8, [3, 5, 6, 7]), groups=2)
    >>> MultistageDecoder(code)(torch.tensor([-2.0, 1.0, 0.5, 3.0, 2.0, -1.0, 2.0, -2.0]))
    tensor([1, 0, 1, 1], dtype=torch.int8)
    """

    _backends = ("torch",)
    _has_soft_output = False
    words: Tensor  # of the inner code; the first 2^(levels − i) are those of the rows from i on

    def __init__(
        self,
        code: GeneralisedConcatenatedCode,
        list_size: int = 8,
        *,
        check_node: str = "minsum",
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        if not isinstance(code, GeneralisedConcatenatedCode):
            raise wrong_code("be a GeneralisedConcatenatedCode", code, "that class's from_polar")
        super().__init__(code, backend, llr_max, chunk_size)
        (levels, groups), length = code._inner.shape, code.outer_codes[0].n
        self._frame_values = 2**levels * max(groups, length)
        if self._frame_values > _MAX_VALUES:
            raise ValueError(
                f"2^levels times the longer of the inner and outer lengths must be at most 2^24, "
                f"got 2^{levels} × {max(groups, length)}; use fewer levels, or as_polar(code)"
            )
        words = np.zeros((1, groups), np.int8)
        for row in code._inner[::-1]:
            words = np.vstack([words, words ^ row])
        self._add_table("words", words)
        self._outer: Any = nn.ModuleList(
            ListDecoder(as_polar(outer), list_size, check_node=check_node)
            for outer in code.outer_codes
        )
        self._settings = {"list_size": int(list_size), "check_node": check_node}
        self.backend, self.llr_max = backend, llr_max  # for the outer decoders

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        for outer in getattr(self, "_outer", ()):
            if name == "backend":
                outer.backend = value
            elif name == "llr_max":
                outer.llr_max = min(self.words.shape[1] * value, 1e24)

    def _minds_scale(self) -> bool:
        return self._settings["check_node"] == "exact"

    def settings(self) -> dict[str, Any]:
        return self._settings | super().settings()

    def soft(self, llr: ArrayLike) -> Soft:
        """Refused: each level takes the earlier decisions as certain."""
        raise TypeError("MultistageDecoder has no soft output; use BCJRDecoder or ListDecoder")

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        words, stages = self.words.to(llr.device), []
        columns = llr.unflatten(-1, (words.shape[1], -1)).transpose(-1, -2)
        decided = torch.zeros_like(columns, dtype=torch.int8)
        for outer in self._outer:
            stages.append(outer.decode(self._symbol_llrs(columns * (1 - 2 * decided), words)))
            words, row = words[: len(words) // 2], words[len(words) // 2]
            decided = decided ^ (stages[-1].codeword[..., None] & row)
        updates = torch.stack([stage.work["llr_updates"] for stage in stages]).sum(0)
        return Decoded(
            message=torch.cat([stage.message for stage in stages], dim=-1),
            codeword=decided.transpose(-1, -2).flatten(-2),
            success=torch.stack([stage.success for stage in stages]).all(0),
            work={"llr_updates": updates},
        )

    def _symbol_llrs(self, columns: Tensor, words: Tensor) -> Tensor:
        """A word costs the |LLR| that it contradicts, so that no large terms cancel."""
        doubts = torch.cat([columns.relu(), (-columns).relu()], dim=-1)
        costs = gf2.exact_matmul(doubts, torch.cat([words, 1 - words], dim=-1).T)
        likelihoods = -costs.unflatten(-1, (2, -1))
        exact = self._settings["check_node"] == "exact"
        zero, one = (likelihoods.logsumexp(-1) if exact else likelihoods.amax(-1)).unbind(-1)
        return zero - one
