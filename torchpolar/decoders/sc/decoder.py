"""The successive-cancellation decoder."""

import numpy as np
import torch
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.base import LLR_MAX, Outputs, counter
from torchpolar.decoders.polar import PolarDecoder
from torchpolar.decoders.results import Decoded
from torchpolar.decoders.sc.kernel import decode_compiled
from torchpolar.decoders.sc.tensors import decode_signs
from torchpolar.decoders.schedule import Schedule


class SCDecoder(PolarDecoder):
    """Successive cancellation: decide each u_i from the channel and the decisions before it.

    With a and b the halves of a node's LLRs, its left child sees f(a, b), and its right child
    b + (1 − 2·left)·a once the left child's word is decided.

    Args:
        code: The code. Its CRC, if any, sets `success`.
        check_node: The rule f: "minsum", or "exact" for 2·atanh(tanh(a/2)·tanh(b/2)).
        backend: "numba" (CPU only), "torch", or "auto" for numba on the CPU and torch elsewhere.
        llr_max: Inputs saturate at ±llr_max, so ±inf is a known bit.
        chunk_size: Frames that the torch back end decodes at a time, to bound its memory.

    >>> decoder = SCDecoder(PolarCode(8, [3, 5, 6, 7]))
    >>> decoder(torch.tensor([-2.0, 1.0, 0.5, 3.0, 2.0, -1.0, 2.0, -2.0]))
    tensor([1, 0, 1, 1], dtype=torch.int8)
    """

    def __init__(
        self,
        code: PolarCode,
        *,
        check_node: str = "minsum",
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        super().__init__(code, check_node, backend, llr_max, chunk_size)
        self._schedule = Schedule(
            self._layout.unfrozen, parity=not self._exact, rate_1=True, frozen_llrs=False
        )
        self._frame_updates = self._schedule.updates + code.n
        self._frame_values = code.n

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        outputs.work.fill(self._schedule.updates)
        return decode_compiled(
            channel, outputs[:3], self._layout, self._schedule.table, self._exact, self.llr_max
        )

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        signs = decode_signs(llr.T.contiguous(), self._schedule.steps(), self._exact)
        codeword = (signs < 0).to(torch.int8).T.contiguous()
        message, success = self._read_message(codeword)
        work = {"llr_updates": counter(self._schedule.updates, llr)}
        return Decoded(message=message, codeword=codeword, success=success, work=work)
