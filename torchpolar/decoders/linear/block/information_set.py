"""Hard decoding by information sets."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import row_reduce
from torchpolar.codes.linear import as_linear, check_linear
from torchpolar.decoders.base import LLR_MAX
from torchpolar.decoders.common.reader import LinearReader
from torchpolar.decoders.linear.base import TensorDecoder
from torchpolar.decoders.linear.block.covering import check_size, correctable, greedy_covering
from torchpolar.decoders.results import Decoded
from torchpolar.runtime import arguments


class InformationSetDecoder(TensorDecoder):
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

    _counters = ("corrected",)
    _hard_input = True
    _sets: Tensor
    _generators: Tensor

    def __init__(
        self,
        code: Any,
        errors: int | None = None,
        *,
        seed: int = 0,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        check_linear(code)
        check_size(code.n, code.k, 0)
        linear = as_linear(code)
        super().__init__(code, linear, backend, llr_max, chunk_size)
        errors = correctable(linear) if errors is None else errors
        self._errors = arguments.integer("errors", errors, 0, linear.n - linear.k)
        self._seed = arguments.integer("seed", seed, 0)
        sets = greedy_covering(linear, self._errors, self._seed)
        self._add_table("_sets", np.array(sets))
        self._add_table(
            "_generators", np.array([_identity_at(linear._generator, one) for one in sets])
        )
        self._reader, self._frame_values = LinearReader(linear), len(sets) * linear.n

    @property
    def errors(self) -> int:
        """The number of errors that the sets cover."""
        return self._errors

    @property
    def information_sets(self) -> Tensor:
        """The positions of each set, `[sets, k]`."""
        return self._sets.clone()

    def settings(self) -> dict[str, Any]:
        return {"errors": self._errors, "seed": self._seed, **super().settings()}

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
