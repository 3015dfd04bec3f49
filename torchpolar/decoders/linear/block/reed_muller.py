"""The two classical decoders of Reed–Muller codes."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.reader import PolarReader
from torchpolar.decoders.registry import wrong_code
from torchpolar.decoders.results import Decoded

MAX_ENTRIES = 2**24  # of n·k, in the check sums


def _order_of(code: Any) -> int:
    if isinstance(code, PolarCode) and code.k and code.n.bit_count() == 1:
        ones = np.bitwise_count(np.arange(code.n))
        least = min(index.bit_count() for index in code.info_set)
        if code == PolarCode(code.n, np.flatnonzero(ones >= least), systematic=code.systematic):
            return int(ones[-1]) - least
    raise wrong_code("come from reed_muller", code)


class _ReedMullerDecoder(Decoder):
    _has_soft_output = False
    _counters = ("corrected",)

    def _derive(self) -> None:
        code = self.code
        self._order = _order_of(code)
        self._work_on(code)
        self._reader, self._frame_values = PolarReader(code), 4 * code.n
        self._prepare(code)

    def _prepare(self, code: PolarCode) -> None:
        raise NotImplementedError

    def _result(self, llr: Tensor, codeword: Tensor, success: Tensor) -> Decoded:
        work = {"corrected": (codeword != (llr < 0)).sum(1)}
        return Decoded(
            message=self._reader(codeword)[0], codeword=codeword, success=success, work=work
        )


class MajorityLogicDecoder(_ReedMullerDecoder):
    """Reed's decoder, on the signs of the LLRs. It corrects fewer than 2^(m − r − 1) errors.

    From the highest degree down, each coefficient of the word's polynomial is the majority of its
    check sums. A tie decides 0, and `success` is then False. n·k may be up to 2^24. It runs on
    torch only.

    >>> import torchpolar as tp
    >>> MajorityLogicDecoder(tp.reed_muller(0, 1)).decode(torch.tensor([1.0, -1.0])).success
    tensor(False)
    """

    _hard_input = True

    def _prepare(self, code: PolarCode) -> None:
        if code.n * code.k > MAX_ENTRIES:
            raise ValueError(f"n·k = {code.n * code.k} is past the limit of 2^24; use SCDecoder")
        positions = np.arange(code.n)
        for degree in range(self._order + 1):
            monomials = np.flatnonzero(np.bitwise_count(positions) == degree)
            faces = np.argsort(positions & ~monomials[:, None], axis=1, kind="stable")
            self._add_table(f"_monomials_{degree}", monomials)
            self._add_table(f"_faces_{degree}", faces.reshape(len(monomials), -1, 2**degree))
        self._frame_values = code.n * code.k

    def _votes(self, word: Tensor, degree: int) -> Tensor:
        """`[monomials, faces, frames]`: the XOR over each face along a monomial's variables."""
        faces = getattr(self, f"_faces_{degree}").to(word.device)
        return word.T.contiguous()[faces].sum(2, dtype=torch.int8) & 1

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        hard = rest = (llr < 0).to(torch.int8)
        success = llr.new_ones(llr.shape[0], dtype=torch.bool)
        for degree in range(self._order, -1, -1):
            votes = self._votes(rest, degree)
            margin = 2 * votes.sum(1, dtype=torch.int32).T - votes.shape[1]
            success = success & (margin != 0).all(1)
            monomials = getattr(self, f"_monomials_{degree}").to(llr.device)
            terms = torch.zeros_like(rest).index_copy(1, monomials, (margin > 0).to(torch.int8))
            rest = rest ^ gf2.transform_checks(terms)
        return self._result(llr, hard ^ rest, success)


class HadamardDecoder(_ReedMullerDecoder):
    """Maximum-likelihood decoding of RM(1, m) by the fast Hadamard transform, on torch only.

    >>> import torchpolar as tp
    >>> HadamardDecoder(tp.reed_muller(1, 2)).decode(torch.tensor([2.0, -1, 3, 0.5])).codeword
    tensor([0, 1, 0, 1], dtype=torch.int8)
    """

    def _prepare(self, code: PolarCode) -> None:
        if self._order != 1:
            raise ValueError(f"code must have order 1, got {self._order}; use MajorityLogicDecoder")

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        spectrum, stages = llr, range(llr.shape[1].bit_length() - 1)
        for _ in stages:
            even, odd = spectrum[:, 0::2], spectrum[:, 1::2]
            spectrum = torch.cat([even + odd, even - odd], dim=1)
        peak = spectrum.abs().argmax(1, keepdim=True)
        word = (spectrum.gather(1, peak) < 0).to(torch.int8)
        for stage in stages:
            word = torch.cat([word, word ^ (peak >> stage & 1).to(torch.int8)], dim=1)
        return self._result(llr, word, llr.new_ones(llr.shape[0], dtype=torch.bool))
