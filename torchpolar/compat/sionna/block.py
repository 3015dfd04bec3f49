"""Sionna's conventions: logits in, floats of one precision out, on one device."""

import sys
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import as_tensor
from torchpolar.runtime.options import OptionModule, checked
from torchpolar.runtime.typing import Device, Numbers

_DTYPES = {"single": torch.float32, "double": torch.float64}


class Block(OptionModule):
    """A module around a `.code`. If the script has imported Sionna, its config gives defaults."""

    _assignable: ClassVar = {"precision": checked(arguments.choice, _DTYPES)}
    code: PolarCode
    _anchor: Tensor  # follows `.to(device)`

    def __init__(self, code: PolarCode, precision: str | None, device: Device | None) -> None:
        super().__init__()
        config = getattr(sys.modules.get("sionna.phy"), "config", None)
        self.precision: Any = precision or getattr(config, "precision", "single")
        self._fix(code=code)
        self._add_table("_anchor", 0)
        self.to(device or getattr(config, "device", "cpu"))

    @property
    def dtype(self) -> torch.dtype:
        return _DTYPES[self.precision]

    @property
    def device(self) -> str:
        return str(self._anchor.device)

    @property
    def n(self) -> int:
        return self.code.n

    @property
    def k(self) -> int:
        """The information positions, which count a CRC too."""
        return len(self.code.info_set)

    @property
    def frozen_pos(self) -> np.ndarray:
        return np.array(self.code.frozen_set, np.int64)

    @property
    def info_pos(self) -> np.ndarray:
        return np.array(self.code.info_set, np.int64)

    def _input(self, name: str, values: Numbers, length: int) -> Tensor:
        given = values if isinstance(values, Tensor) else np.asarray(values)
        return as_tensor(name, given, length).to(self._anchor.device)


class DecoderBlock(Block):
    """A block around one of our decoders, `.decoder`."""

    decoder: Any

    @property
    def llr_max(self) -> float:
        return self.decoder.llr_max

    def _llrs(self, logits: Numbers) -> Tensor:
        values = self._input("llr_ch", logits, self.n)
        if values.is_complex():
            raise TypeError(f"llr_ch must hold real numbers, got {values.dtype}")
        return -values.to(self.dtype)
