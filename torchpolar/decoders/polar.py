"""What the decoders of polar codes share."""

from typing import Any

import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.base import Decoder
from torchpolar.runtime import arguments


class PolarDecoder(Decoder):
    """A decoder of a `PolarCode`, with a choice of check-node rule."""

    _message_positions: Tensor
    _check_positions: Tensor
    _parity_matrix: Tensor

    def __init__(
        self, code: PolarCode, check_node: str, backend: str, llr_max: float, chunk_size: int | None
    ) -> None:
        if not isinstance(code, PolarCode):
            raise TypeError(f"code must be a PolarCode, got {type(code).__name__}")
        super().__init__(code, backend, llr_max, chunk_size)
        self._layout = code._layout
        self._exact = arguments.choice("check_node", check_node, ("minsum", "exact")) == "exact"
        for name in ("message_positions", "check_positions", "parity_matrix"):
            self._add_table(f"_{name}", getattr(self._layout, name))

    @property
    def check_node(self) -> str:
        """The rule for the XOR of two bits: "minsum" or "exact"."""
        return "exact" if self._exact else "minsum"

    def settings(self) -> dict[str, Any]:
        return {"check_node": self.check_node, **super().settings()}

    def _add_table(self, name: str, values: Any) -> None:
        with torch.inference_mode(False):
            self.register_buffer(name, torch.tensor(values), persistent=False)

    def _read_message(self, codeword: Tensor) -> tuple[Tensor, Tensor]:
        """The messages `[..., k]` of int8 words `[..., n]`, and whether each passes the CRC."""
        carrier = codeword if self._layout.systematic else gf2.polar_transform(codeword)
        message = carrier.index_select(-1, self._message_positions.to(carrier.device))
        checks = carrier.index_select(-1, self._check_positions.to(carrier.device))
        if checks.shape[-1]:
            checks = checks ^ gf2.matmul(message, self._parity_matrix)
        return message, (checks == 0).all(-1)
