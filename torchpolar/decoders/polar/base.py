"""What the decoders of polar codes share."""

from typing import Any

from torch import Tensor

from torchpolar.codes.polar import PolarCode, has_large_kernels
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.decoders.advice import wrong_code
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.reader import PolarReader
from torchpolar.decoders.polar.tree.precision import quantiser_for
from torchpolar.decoders.polar.tree.unvisited import checks_to_come
from torchpolar.decoders.results import Soft
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike


class PolarDecoder(Decoder):
    """A decoder of a `PolarCode`, with a choice of check-node rule."""

    _takes_reed_solomon = False
    _takes_large_kernels = False
    _tree: Any = None  # a `KernelTree` if the code has large kernels

    def __init__(
        self, code: Any, check_node: str, backend: str, llr_max: float, chunk_size: int | None
    ) -> None:
        if isinstance(code, ReedSolomon) and not self._takes_reed_solomon:
            raise TypeError(f"{type(self).__name__} is for binary codes; use KoetterVardyDecoder")
        if not isinstance(code, PolarCode | ReedSolomon):
            raise wrong_code("be a PolarCode", code, "convert it with as_polar(code)")
        if has_large_kernels(code) and not self._takes_large_kernels:
            raise ValueError(
                f"{type(self).__name__} needs Arıkan's kernel, which {code} does not have; use "
                "SCDecoder, ListDecoder or SequentialDecoder"
            )
        super().__init__(code, backend, llr_max, chunk_size)
        self._exact = arguments.choice("check_node", check_node, ("minsum", "exact")) == "exact"
        if isinstance(code, PolarCode):
            self._layout, self._reader = code._layout, PolarReader(code)

    def soft(self, llr: ArrayLike) -> Soft:
        """As `Decoder.soft`, for codes with Arıkan's kernel."""
        if self._tree is not None:
            raise ValueError(
                f"soft needs Arıkan's kernel, which {self.code} does not have; use "
                "ListDecoder.candidates, TannerBPDecoder or, for a short code, BCJRDecoder"
            )
        return super().soft(llr)

    def _to_come(self, llr: Tensor) -> Tensor:
        shortened = None if self._adapter is None else self._adapter.shortened().to(llr.device)
        unfrozen = self._reader.unfrozen.to(llr.device)
        return checks_to_come(unfrozen, shortened, len(self._layout.check_positions))

    def _refuse_constraints(self) -> None:
        if self._layout.dynamic:
            raise ValueError(
                f"{type(self).__name__} cannot use the dynamic frozen symbols of {self.code}; use "
                "ListDecoder, SequentialDecoder or TannerBPDecoder"
            )

    def _set_precision(self, precision: str, llr_step: float) -> None:
        self._quantiser = quantiser_for(precision, llr_step, self._exact, self.llr_max)
        if self._quantiser is not None and has_large_kernels(self.code):
            raise ValueError(f'precision="int8" needs Arıkan\'s kernel, unlike {self.code}')

    def _lacks_on_triton(self) -> str | None:
        if self._quantiser is not None:
            return 'precision="int8"'
        return "large kernels" if self._tree is not None else None

    def _limit(self) -> float:
        """Where a kernel saturates its input, in the input's units."""
        return self.llr_max if self._quantiser is None else self._quantiser.limit

    @property
    def check_node(self) -> str:
        """The rule for the XOR of two bits: "minsum" or "exact"."""
        return "exact" if self._exact else "minsum"

    def settings(self) -> dict[str, Any]:
        own: dict[str, Any] = {"check_node": self.check_node}
        if self._tree is not None:
            own |= self._tree.settings()
        if self._quantiser is not None:
            own |= {"precision": "int8", "llr_step": self._quantiser.step}
        return own | super().settings()
