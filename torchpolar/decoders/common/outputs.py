"""From what a user's decoder returns, about the message or the codeword, to whole results."""

from typing import Any

import torch
from torch import Tensor, nn

from torchpolar.codes.linear import as_linear
from torchpolar.codes.polar import PolarCode
from torchpolar.codes.value import Code
from torchpolar.decoders.common.adapter import adapter_for
from torchpolar.decoders.common.llr import score, towards
from torchpolar.decoders.common.reader import LinearReader, PolarReader
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime.arrays import as_bits, as_tensor, at_least_float32

_QUICK_LENGTH = 1024  # a longer code gets its reader at the first need, so not inside a graph


class OutputReader(nn.Module):
    """An output of k columns is about the message, and one of n about the codeword."""

    def __init__(self, code: Code) -> None:
        super().__init__()
        self.code = code
        is_quick = hasattr(type(code), "generator_matrix") and code.n <= _QUICK_LENGTH
        self._reader = _reader_of(code) if is_quick else None

    def llrs(self, name: str, output: object, llr: Tensor) -> Tensor:
        """`output`, checked as the LLRs that method `name` found from `llr`."""
        tensor = self._shaped(name, output, llr)
        if not tensor.is_floating_point():
            raise TypeError(f"{name} must give float LLRs, got {tensor.dtype}; bits are for decide")
        return at_least_float32(tensor)

    def bits(self, output: object, llr: Tensor) -> Tensor:
        bits = as_bits("the output of decide", self._shaped("decide", output, llr))
        return bits > 0.5

    def is_message(self, output: Tensor) -> bool:
        return output.shape[1] == self.code.k

    def decoded(self, bits: Tensor) -> Decoded:
        """Decided code bits succeed if they are a codeword."""
        bits = bits.to(torch.int8)
        message = bits if self.is_message(bits) else self._read()(bits)[0]
        word = as_tensor("codeword", self.code.encode(message)).to(bits)
        codeword = word if self.is_message(bits) else bits
        return Decoded(
            message=message, codeword=codeword, success=(word == codeword).all(1), work={}
        )

    def message_llrs(self, llr: Tensor) -> Tensor:
        return llr if self.is_message(llr) else self._read().llrs(llr, exact=True)

    def soft(self, llr: Tensor) -> Soft:
        """The other bits' LLRs are those that follow if the given ones are independent."""
        decided, message, codeword = self.decoded(llr < 0), self.message_llrs(llr), llr
        if self.is_message(llr):
            ones = as_tensor("codeword", self.code.encode((-llr).nan_to_num().sigmoid())).to(llr)
            codeword = towards(decided.codeword, ones.logit(torch.finfo(llr.dtype).eps))
        return Soft(message=message, codeword=codeword, confidence=score(message, decided.success))

    def _shaped(self, name: str, output: object, llr: Tensor) -> Tensor:
        tensor = as_tensor(f"the output of {name}", output)
        shapes = [[llr.shape[0], self.code.k], [llr.shape[0], self.code.n]]
        if list(tensor.shape) not in shapes:
            raise ValueError(
                f"{name} must give shape {shapes[0]} or {shapes[1]}, got {list(tensor.shape)}"
            )
        return tensor.to(llr.device)

    def _read(self) -> PolarReader | LinearReader:
        if self._reader is None and not hasattr(type(self.code), "generator_matrix"):
            raise TypeError(
                "for a code of your own or a 5G chain, the decoder must give LLRs of the message"
            )
        reader = self._reader or _reader_of(self.code)
        if not torch.compiler.is_compiling():
            self._reader = reader
        return reader


def _reader_of(code: Any) -> PolarReader | LinearReader:
    """A polar code's own reader takes words of its mother code, not the words sent."""
    if isinstance(code, PolarCode) and adapter_for(code) is None:
        return PolarReader(code)
    return LinearReader(as_linear(code))
