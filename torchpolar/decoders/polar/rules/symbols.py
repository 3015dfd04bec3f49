"""What a path's earlier symbols say about its next one: its dynamic value, and its prior."""

import functools

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.common.hints import Hints
from torchpolar.runtime.arrays import on_device


def message_symbols(code: PolarCode) -> np.ndarray | None:
    """The symbol of u that each message bit is, unless some are sums of several.

    A systematic code's prior has gone into the channel's LLRs, and only zeros are left of it.
    """
    inverse = None if code._map is None else code._map.inverse
    if inverse is not None and inverse.sum() > code.k:
        return None
    return code._layout.message_positions[slice(None) if inverse is None else inverse.argmax(0)]


def symbol_priors(hints: Hints, symbols: np.ndarray) -> Tensor:
    """The LLRs `[frames, length]` of u, with the prior added at the `message_symbols`."""
    return hints.symbols.index_add(1, on_device(symbols, hints.symbols.device), hints.message)


@functools.lru_cache(maxsize=8)
def _message_sums(code: PolarCode) -> np.ndarray:
    """`[k, length]`: each message bit as a sum of symbols."""
    assert code._map is not None
    sums = np.zeros((code.k, code.mother_length), np.int8)
    sums[:, code._layout.message_positions] = code._map.inverse.T
    return sums


class Symbols:
    """The running value of some sums of symbols, for each path: the dynamic ones, then any message
    bits. A message bit's prior bears on the last symbol in its sum."""

    def __init__(self, code: PolarCode, llr: Tensor, hints: Hints | None) -> None:
        dynamic = code._layout.dynamic
        self._dynamic = {position: row for row, position in enumerate(dynamic.positions.tolist())}
        sums, self._ends = dynamic.rows, {}
        self._priors = self._message = None
        if hints is not None and (symbols := message_symbols(code)) is not None:
            self._priors = symbol_priors(hints, symbols)
        elif hints is not None:
            self._priors, self._message = hints.symbols, hints.message
            sums = np.concatenate([sums, of_message := _message_sums(code)])
            last = of_message.shape[1] - 1 - of_message[:, ::-1].argmax(1)
            self._ends = {end: np.flatnonzero(last == end).tolist() for end in set(last.tolist())}
        self._feeds = set(np.flatnonzero(sums.any(0)).tolist())
        self._sums = on_device(sums, llr.device)
        self._values = llr.new_zeros((llr.shape[0], len(sums)), dtype=torch.int8)

    def frozen_value(self, symbol: int) -> Tensor:
        if symbol in self._dynamic:
            return self._values[:, self._dynamic[symbol], None]
        return self._values.new_zeros(self._values.shape[0], 1)

    def priors(self, symbol: int, paths: int) -> Tensor | None:
        """Independent LLRs `[batch, any]` of this symbol."""
        if self._priors is None:
            return None
        own = self._priors[:, symbol, None].repeat_interleave(paths, 0)
        if self._message is None or not (bits := self._ends.get(symbol)):
            return own
        signs = 1 - 2 * self._values[:, len(self._dynamic) :][:, bits]
        return torch.cat([own, self._message[:, bits].repeat_interleave(paths, 0) * signs], dim=1)

    def feed(self, symbol: int, bits: Tensor, origin: Tensor | None) -> None:
        """Add the decisions `[batch, 1]` of the paths that continue those at `origin`."""
        if origin is not None:
            self._values = self._values[origin]
        if symbol in self._feeds:
            self._values = self._values ^ (bits * self._sums[:, symbol])
