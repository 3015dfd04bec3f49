"""A code's trellis, and where its message is to be found."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.convolutional import ConvolutionalCode
from torchpolar.codes.linear import LinearCode
from torchpolar.decoders.common.reader import LinearReader
from torchpolar.decoders.linear.trellis.graph import (
    MAX_STATES,
    TAIL_BITING,
    TERMINATED,
    TRUNCATED,
    Section,
    assemble,
    check_states,
    minimal_trellis,
)
from torchpolar.decoders.linear.trellis.recursion import Recursion
from torchpolar.runtime.modules import TableModule

_ENDS = {"terminated": TERMINATED, "truncated": TRUNCATED, "tail-biting": TAIL_BITING}


class BlockTrellis(TableModule):
    """The minimal trellis. A message bit that is no code bit gets one more, with it appended."""

    shown: Tensor  # each message bit's index in (the codeword, the hidden bits)

    def __init__(self, code: LinearCode) -> None:
        super().__init__()
        self._generator, self._reader = code._generator, LinearReader(code)
        self.recursion = Recursion(minimal_trellis(self._generator))
        copies = self._generator * (self._generator.sum(0) == 1)
        self._hidden, shown = np.flatnonzero(~copies.any(1)), copies.argmax(1)
        shown[self._hidden] = code.n + np.arange(len(self._hidden))
        self._add_table("shown", shown)
        self._appended: list[Recursion] = []
        self.passes = 1 + 2 * len(self._hidden)

    @property
    def hides_bits(self) -> bool:
        return self.passes > 1

    def message(self, word: Tensor) -> Tensor:
        return self._reader.xors(word)

    def prepare_beliefs(self) -> None:
        if len(self._appended) == len(self._hidden):
            return
        if self.passes * self.recursion.trellis.states > MAX_STATES:
            raise ValueError(
                f"the LLRs of {len(self._hidden)} message bits that are no code bits need a "
                "trellis each, past the limit of 2^22 states in all; decode systematic_form(code)"
            )
        units = np.eye(len(self._generator), dtype=np.int8)[self._hidden, :, None]
        self._appended = [
            Recursion(minimal_trellis(np.hstack([self._generator, unit]))) for unit in units
        ]

    def beliefs(self, llr: Tensor, *rule: Any) -> tuple[Tensor, Tensor]:
        """The LLRs of the message and the codeword. `rule` is as in `Recursion.posteriors`."""
        self.prepare_beliefs()
        codeword = self.recursion.posteriors(llr, *rule)
        hidden = [one.posteriors(llr, *rule)[:, -1:] for one in self._appended]
        every = torch.cat([codeword, *hidden], dim=1) if hidden else codeword
        return every.index_select(1, self.shown.to(llr.device)), codeword


class RegisterTrellis(TableModule):
    """The trellis of a shift register. Its hidden bits are the punctured ones and the input."""

    shown: Tensor
    passes, hides_bits = 1, True

    def __init__(self, code: ConvolutionalCode) -> None:
        super().__init__()
        check_states((code._steps + 1) << code.memory, "the memory", "Lower that, or k")
        taps, feedback = code.generators, code.feedback or 1 << code.memory
        taps = taps if feedback in taps else (*taps, feedback)  # whose output is the input
        contents = np.arange(2 << code.memory)  # the newest bit is the highest
        outputs = np.bitwise_count(contents[:, None] & np.array(taps)) & 1
        labels = outputs @ (1 << np.arange(len(taps)))
        section = Section(contents % (1 << code.memory), contents >> 1, labels)
        sent = np.zeros((code._steps, len(taps)), bool)
        sent[:, : len(code.generators)] = code._sent.reshape(code._steps, -1)
        positions = np.argsort(np.argsort(~sent, axis=None, kind="stable")).reshape(sent.shape)
        order = np.zeros(code._steps, np.int64)
        self.recursion = Recursion(assemble([section], order, positions, _ENDS[code.termination]))
        self._add_table("shown", positions[: code.k, taps.index(feedback)])
        self._n = code.n

    def message(self, word: Tensor) -> Tensor:
        return word.index_select(1, self.shown.to(word.device))

    def prepare_beliefs(self) -> None:
        """The one trellis has all the bits."""
        self.recursion.check_starts()

    def beliefs(self, llr: Tensor, *rule: Any) -> tuple[Tensor, Tensor]:
        word = self.recursion.posteriors(llr, *rule)
        return self.message(word), word[:, : self._n]
