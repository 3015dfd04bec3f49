"""The encoder and the decoders of a frozen set.

Beside Sionna's arguments, each decoder takes `check_node`: "exact" as in Sionna, or "minsum".
"""

from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.ends import permutation
from torchpolar.codes.polar import PolarCode
from torchpolar.compat.sionna.block import Block, DecoderBlock
from torchpolar.decoders.common.adapter import take
from torchpolar.decoders.polar.iterative.bp.decoder import BPDecoder
from torchpolar.decoders.polar.list.decoder import ListDecoder
from torchpolar.decoders.polar.sc.decoder import SCDecoder
from torchpolar.runtime import arguments
from torchpolar.runtime.options import checked
from torchpolar.runtime.typing import Device, Indices, Numbers


def whole(value: int | float) -> int:
    """Scripts compute sizes as k / rate, and Sionna rounds them down."""
    return int(value) if isinstance(value, float | np.floating) else value


class EncoderBlock(Block):
    def __init__(
        self, code: PolarCode, precision: str | None, device: Device | None, check_input: bool
    ) -> None:
        super().__init__(code, precision, device)
        self._check_input = arguments.flag("check_input", check_input)

    def forward(self, bits: Numbers) -> Tensor:
        given = self._input("bits", bits, self.code.k)
        message = given.to(torch.int8)
        if self._check_input and not torch.compiler.is_compiling() and (message != given).any():
            raise ValueError(f"bits must be 0 or 1, got the value {given[message != given][0]}")
        return self.code.encode(message).to(self.dtype)


class PolarEncoder(EncoderBlock):
    """Bits `[..., k]` to float codewords `[..., n]`.

    >>> PolarEncoder(np.array([0, 1]), 4)(torch.tensor([1.0, 0.0]))
    tensor([1., 0., 1., 0.])
    """

    def __init__(
        self,
        frozen_pos: Indices,
        n: int,
        *,
        precision: str | None = None,
        device: Device | None = None,
        check_input: bool = True,
    ) -> None:
        super().__init__(PolarCode(whole(n), frozen_set=frozen_pos), precision, device, check_input)


class PolarSCDecoder(DecoderBlock):
    """Logits `[..., n]`, log P(1)/P(0), to float bits `[..., k]`."""

    def __init__(
        self,
        frozen_pos: Indices,
        n: int,
        *,
        precision: str | None = None,
        device: Device | None = None,
        check_node: str = "exact",
    ) -> None:
        super().__init__(PolarCode(whole(n), frozen_set=frozen_pos), precision, device)
        self.decoder = SCDecoder(self.code, check_node=check_node).to(self.device)

    def forward(self, llr_ch: Numbers) -> Tensor:
        return self.decoder(self._llrs(llr_ch)).to(self.dtype)


class PolarSCLDecoder(DecoderBlock):
    """Logits `[..., n]` to float bits `[..., k]` that include the CRC, and its status if asked.

    `ind_iil_inv` reorders the k bits before the CRC is checked, but not in the output.
    """

    _positions: Tensor

    def __init__(
        self,
        frozen_pos: Indices,
        n: int,
        list_size: int = 8,
        crc_degree: str | None = None,
        ind_iil_inv: Indices | None = None,
        return_crc_status: bool = False,
        *,
        precision: str | None = None,
        device: Device | None = None,
        check_node: str = "exact",
    ) -> None:
        info_set = PolarCode(n := whole(n), frozen_set=frozen_pos).info_set
        inverse = permutation("ind_iil_inv", ind_iil_inv, len(info_set))
        order = np.argsort(inverse) if inverse and crc_degree else None
        code = PolarCode(n, info_set, crc=crc_degree, info_order=order)
        super().__init__(code, precision, device)
        self._with_status = arguments.flag("return_crc_status", return_crc_status)
        if self._with_status and crc_degree is None:
            raise ValueError("return_crc_status=True needs a crc_degree")
        self.decoder = ListDecoder(code, list_size, check_node=check_node)
        self._transform = PolarCode(n, frozen_set=())  # its own inverse, so it takes x back to u
        self._add_table("_positions", self.info_pos)
        self.to(self.device)

    @property
    def k_crc(self) -> int:
        return self.k - self.code.k

    @property
    def list_size(self) -> int:
        return self.decoder.list_size

    def forward(self, llr_ch: Numbers) -> Any:
        if self.code.crc is None:
            return self.decoder(self._llrs(llr_ch)).to(self.dtype)
        found = self.decoder.decode(self._llrs(llr_ch))
        bits = take(self._transform.encode(found.codeword), self._positions).to(self.dtype)
        return (bits, found.success) if self._with_status else bits


class PolarBPDecoder(DecoderBlock):
    """Logits `[..., n]` to float bits `[..., k]`, or to their differentiable logits."""

    _assignable: ClassVar = {"num_iter": checked(arguments.integer, 1), "hard_out": arguments.flag}

    def __init__(
        self,
        frozen_pos: Indices,
        n: int,
        num_iter: int = 20,
        hard_out: bool = True,
        *,
        precision: str | None = None,
        device: Device | None = None,
        check_node: str = "exact",
    ) -> None:
        super().__init__(PolarCode(whole(n), frozen_set=frozen_pos), precision, device)
        self._check_node, self.hard_out = check_node, hard_out
        self.num_iter = num_iter

    @property
    def num_iter(self) -> int:
        return self.decoder.iterations

    @num_iter.setter
    def num_iter(self, value: int) -> None:
        self.decoder = BPDecoder(self.code, value, check_node=self._check_node).to(self.device)

    def forward(self, llr_ch: Numbers) -> Tensor:
        llr = self._llrs(llr_ch)
        found = self.decoder(llr) if self.hard_out else -self.decoder.soft(llr).message
        return found.to(self.dtype)
