"""Ordered-statistics decoding of any binary code."""

import dataclasses
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils import _pytree

from torchpolar.codes.linear import as_linear, binary_image
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.symbols import from_bits
from torchpolar.decoders.base import LLR_MAX, Outputs
from torchpolar.decoders.common.reader import LinearReader
from torchpolar.decoders.linear.base import BinaryDecoder
from torchpolar.decoders.linear.ordered.frames_jit import decode_frames
from torchpolar.decoders.linear.ordered.workspace import check_size, pack_rows, workspace
from torchpolar.decoders.results import Decoded
from torchpolar.runtime.modules import outside_graph


class OSDecoder(BinaryDecoder):
    """The likeliest word within `order` flips of the most reliable basis (Fossorier and Lin).

    The candidates number Σ C(k, i) for i up to `order`; more than 2^26 are refused. Those that
    cannot win are skipped, and `.work["candidates"]` counts the rest. It runs compiled on the
    CPU, returns results on the input's device, and has no soft output.

    Args:
        code: Any binary code of length up to 8192; or a `ReedSolomon`, for which it takes the
            bits' LLRs `[..., n·m]` and returns symbols.
        order: The most flips in the basis.
        control_band: With s > 0, it is box-and-match (Valembois and Fossorier): it also tries all
            words within 2·order flips of the basis and the next s most reliable positions.
        backend, llr_max: As for `SequentialDecoder`.

    >>> import torchpolar as tp
    >>> OSDecoder(tp.bch(7, 4), 1)(torch.tensor([-3.0, 2, 2, 2, 2, 2, 2]))
    tensor([0, 0, 0, 0], dtype=torch.int8)
    """

    _backends = ("numba",)
    _has_soft_output = False
    _counters = ("candidates",)

    def __init__(
        self,
        code: Any,
        order: int = 2,
        *,
        control_band: int = 0,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
    ) -> None:
        symbols = isinstance(code, ReedSolomon)
        linear = binary_image(code) if symbols else as_linear(code)
        super().__init__(code, linear, backend, llr_max, None)
        self._uses_numba(torch.empty(0, device="cpu"))
        candidates = check_size(linear.n, linear.k, order, control_band)
        self._order, self._band = int(order), int(control_band)
        self._rows, self._reader = pack_rows(linear._generator), LinearReader(linear)
        if symbols:
            self._adapter = _AsSymbols(code.field.degree)  # type: ignore[assignment]
        self._frame_updates = candidates + linear.n * (linear.k + 1)
        self._frame_values = linear.n

    def settings(self) -> dict[str, Any]:
        return {"order": self._order, "control_band": self._band, **super().settings()}

    def _uses_numba(self, llr: Tensor) -> bool:
        if self.backend == "torch" or llr.is_meta:
            raise ValueError(
                "OSDecoder is compiled only, and needs real data; for tensor operations use "
                "ViterbiDecoder or ListDecoder"
            )
        return super()._uses_numba(llr)

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        if np.isnan(channel).any():
            return False
        n, frames = self._code.n, len(channel)
        packed, visited = np.empty((frames, self._rows.shape[1]), "<i8"), np.empty(frames, np.int64)
        out = packed, np.empty((frames, 2), np.float32), visited
        space = workspace(n, self._code.k, self._order, self._band)
        decode_frames(channel.clip(-self.llr_max, self.llr_max), self._rows, False, out, space)
        words = np.unpackbits(packed.view(np.uint8), axis=1, count=n, bitorder="little")
        outputs.message[:] = self._reader.xors(torch.from_numpy(words.view(np.int8))).numpy()
        outputs.codeword[:] = words[:, : outputs.codeword.shape[1]]
        outputs.success[:], outputs.work[:, 0] = True, visited
        return True

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        """On another device, or under `torch.compile`, whose graph breaks here."""
        if torch.compiler.is_exporting():
            raise ValueError("OSDecoder cannot be exported; use ViterbiDecoder or ListDecoder")
        return outside_graph(self._on_cpu)(llr)

    def _on_cpu(self, llr: Tensor) -> Decoded:
        decoded = self._fill(llr.cpu(), with_codeword=True).as_decoded(self._counters)
        return _pytree.tree_map(lambda tensor: tensor.to(llr.device), decoded)


class _AsSymbols(nn.Module):
    """In the place of an `Adapter`: the LLRs stay as they are, and decided bits become symbols."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size

    def expand(self, llr: Tensor) -> Tensor:
        return llr

    sent = expand

    def forward(self, found: Decoded) -> Decoded:
        message, codeword = (from_bits(bits, self.size) for bits in (found.message, found.codeword))
        return dataclasses.replace(found, message=message, codeword=codeword)
