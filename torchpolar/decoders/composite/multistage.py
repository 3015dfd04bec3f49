"""The decoder that takes the outer codes one after another."""

from dataclasses import KW_ONLY
from typing import Annotated, Any

import numpy as np
import torch
from torch import Tensor, nn

from torchpolar.algebra import gf2
from torchpolar.codes.convert import as_polar
from torchpolar.codes.generalised import GeneralisedConcatenatedCode
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.options import CheckNode
from torchpolar.decoders.polar.list.decoder import MAX_LIST_SIZE, ListDecoder
from torchpolar.decoders.registry import wrong_code
from torchpolar.decoders.results import Decoded
from torchpolar.runtime import arguments
from torchpolar.runtime.declared import fixed
from torchpolar.runtime.modules import table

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

    list_size: Annotated[int, fixed(arguments.integer, 1, MAX_LIST_SIZE)] = 8
    _: KW_ONLY
    check_node: CheckNode = "minsum"

    _hands_backend_on = True
    _counters = ("llr_updates",)
    _has_soft_output = False

    def _derive(self) -> None:
        code = self.code
        if not isinstance(code, GeneralisedConcatenatedCode):
            raise wrong_code("be a GeneralisedConcatenatedCode", code, "that class's from_polar")
        self._work_on(code)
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
        self.words = table(words)  # the first 2^(levels − i) are those of the rows from i on
        self._outer: Any = nn.ModuleList(
            ListDecoder(as_polar(outer), self.list_size, check_node=self.check_node)
            for outer in code.outer_codes
        )
        for name in ("backend", "llr_max"):
            self._follow(name, getattr(self, name))

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        for outer in self._outer:
            if name == "backend":
                outer.backend = value
            elif name == "llr_max":
                outer.llr_max = min(self.words.shape[1] * value, 1e24)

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
        zero, one = (likelihoods.logsumexp(-1) if self._exact else likelihoods.amax(-1)).unbind(-1)
        return zero - one
