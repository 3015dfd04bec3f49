"""Hard decoding by information sets."""

from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import row_reduce
from torchpolar.codes.linear import as_linear, check_linear
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.reader import LinearReader
from torchpolar.decoders.linear.block.covering import check_size, correctable, greedy_covering
from torchpolar.decoders.results import Decoded
from torchpolar.runtime import arguments
from torchpolar.runtime.declared import fixed
from torchpolar.runtime.modules import table


class InformationSetDecoder(Decoder):
    """Encodes the signs of the LLRs again from each of `.information_sets`, and keeps the nearest.

    The sets are a greedy covering, so one of them is free of errors whenever there are at most
    `errors`. `success` means that the word is within that distance, which `.work["corrected"]`
    gives. The covering is exponential in `errors`: it is refused past 2^18 patterns, or if its
    matrices must have over 2^22 entries. It runs on torch only.

    Args:
        code: Any binary code.
        errors: The errors to cover; by default ⌊(d − 1)/2⌋.
        seed: Of the covering.
        backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> import torchpolar as tp
    >>> InformationSetDecoder(tp.golay()).errors
    3
    """

    errors: Annotated[int | None, fixed(arguments.integer, 0)] = None
    _: KW_ONLY
    seed: Annotated[int, fixed(arguments.integer, 0)] = 0

    _has_soft_output = False
    _counters = ("corrected",)
    _hard_input = True

    def _derive(self) -> None:
        code = self.code
        check_linear(code)
        check_size(code.n, code.k, 0)
        linear = as_linear(code)
        self._work_on(linear)
        errors = correctable(linear) if self.errors is None else self.errors
        self._errors = arguments.integer("errors", errors, 0, linear.n - linear.k)
        self._fix(errors=self._errors)
        sets = greedy_covering(linear, self._errors, self.seed)
        self._sets = table(np.array(sets))
        self._generators = table(np.array([_identity_at(linear._generator, one) for one in sets]))
        self._reader, self._frame_values = LinearReader(linear), len(sets) * linear.n

    @property
    def information_sets(self) -> Tensor:
        """The positions of each set, `[sets, k]`."""
        return self._sets.clone()

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        hard = (llr < 0).to(torch.int8)
        words = gf2.matmul(hard[:, self._sets.to(llr.device)].transpose(0, 1), self._generators)
        distance, nearest = (words ^ hard).sum(-1, dtype=torch.int16).min(0)
        codeword = words[nearest, torch.arange(llr.shape[0], device=llr.device)]
        return Decoded(
            message=self._reader.xors(codeword),
            codeword=codeword,
            success=distance <= self._errors,
            work={"corrected": distance.long()},
        )


def _identity_at(generator: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return row_reduce(np.hstack([generator[:, positions], generator]))[0][:, len(positions) :]
