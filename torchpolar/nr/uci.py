"""Uplink control information."""

from collections.abc import Callable
from typing import TypeVar

from torch import Tensor
from torch.nn.functional import pad

from torchpolar.algebra.crc import CRC
from torchpolar.decoders.backends.decodable import LLR_MAX
from torchpolar.decoders.polar.list.decoder import ListDecoder
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.nr import sizes
from torchpolar.nr.chain import Chain, DecoderFactory, all_zero
from torchpolar.nr.construction import block_code
from torchpolar.nr.stages import into_blocks
from torchpolar.runtime.arrays import (
    ArrayLike,
    as_bits,
    as_tensor,
    is_plain_cpu,
    like_input,
    refuse_nan,
)
from torchpolar.runtime.typing import ArrayT

_Result = TypeVar("_Result", Decoded, Soft)


class UCI(Chain):
    """Uplink control information, clauses 6.3.1.2 to 6.3.1.5.

    A long payload goes in two `.blocks`, and succeeds if both do. If e is then odd, the last bit
    sent is 0.

    Args:
        payload_bits: From 12 to 1706. Up to 19 bits, the code has dynamic frozen symbols.
        e: The bits sent, over all blocks.
        decoder: Builds the decoder from a block's `PolarCode`. The default is a list of 8.

    >>> uci = UCI(400, 1200)
    >>> uci.blocks, uci.code.n, uci.code.k
    (2, 600, 200)
    """

    def __init__(self, payload_bits: int, e: int, *, decoder: DecoderFactory = ListDecoder) -> None:
        blocks, size, crc = sizes.uci_blocks(payload_bits, e)
        k = size + CRC.parse(crc).length
        e = sizes.check_e(e, k, downlink=False, blocks=blocks)
        code = block_code(k, e // blocks, downlink=False, crc=crc)
        super().__init__(e, int(payload_bits), code, decoder)
        self._blocks, self._filler, self._spare = blocks, blocks * size - self.k, e % blocks

    @property
    def blocks(self) -> int:
        """The number of code blocks, 1 or 2."""
        return self._blocks

    def encode(self, payload: ArrayT) -> ArrayT:
        blocks = into_blocks(as_bits("payload", payload, self.k), self._blocks, self.code.k)
        return like_input(pad(self.code.encode(blocks).flatten(-2), (0, self._spare)), payload)

    def decode(self, llr: ArrayLike) -> Decoded:
        found = self._on_blocks(self.decoder.decode, llr)
        message = found.message.flatten(-2)
        decoded = Decoded(
            message=message[..., self._filler :],
            codeword=pad(found.codeword.flatten(-2), (0, self._spare)),
            success=found.success.all(-1) & all_zero(message[..., : self._filler]),
            work={name: spent.sum(-1) for name, spent in found.work.items()},
        )
        return like_input(decoded, llr)

    def soft(self, llr: ArrayLike) -> Soft:
        found = self._on_blocks(self.decoder.soft, llr)
        known = getattr(self.decoder, "llr_max", LLR_MAX)
        beliefs = Soft(
            message=found.message.flatten(-2)[..., self._filler :],
            codeword=pad(found.codeword.flatten(-2), (0, self._spare), value=known),
            confidence=found.confidence.prod(-1),
        )
        return like_input(beliefs, llr)

    def _on_blocks(self, run: Callable[[Tensor], _Result], llr: ArrayLike) -> _Result:
        values = as_tensor("llr", llr, self.n)
        try:
            return run(values[..., : self.n - self._spare].unflatten(-1, (self._blocks, -1)))
        except ValueError:
            if is_plain_cpu(values):
                refuse_nan("llr", values)  # by its place in the caller's frame, not in a block
            raise
