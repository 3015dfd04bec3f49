"""What the decoders of polar codes share."""

from dataclasses import KW_ONLY
from typing import Annotated, ClassVar, TypeAlias

from torchpolar.codes.polar import PolarCode, has_large_kernels
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.decoders.base import Decoder
from torchpolar.decoders.common.adapter import adapter_for
from torchpolar.decoders.common.options import CheckNode
from torchpolar.decoders.common.reader import PolarReader
from torchpolar.decoders.linear.ordered.workspace import MAX_BAND
from torchpolar.decoders.polar.large_kernel.tree import MAX_ORDER, KernelTree
from torchpolar.decoders.polar.tree.arikan import ArikanTree
from torchpolar.decoders.polar.tree.protocol import Tree
from torchpolar.decoders.registry import wrong_code
from torchpolar.runtime import arguments
from torchpolar.runtime.declared import fixed

KernelOrder: TypeAlias = Annotated[int | None, fixed(arguments.integer, 1, MAX_ORDER)]
KernelBand: TypeAlias = Annotated[int, fixed(arguments.integer, 0, MAX_BAND)]


class PolarDecoder(Decoder):
    """A decoder of a `PolarCode`. One that declares `kernel_order` takes large kernels."""

    _: KW_ONLY
    check_node: CheckNode = "minsum"

    _backends: ClassVar[tuple[str, ...]] = ("numba", "torch")
    _needs_polar_code = True

    def _derive(self) -> None:
        code, name = self.code, type(self).__name__
        if isinstance(code, ReedSolomon):
            raise TypeError(f"{name} is for binary codes; use KoetterVardyDecoder")
        if not isinstance(code, PolarCode):
            raise wrong_code("be a PolarCode", code, "convert it with as_polar(code)")
        if has_large_kernels(code) and "kernel_order" not in self._declared.keys() - self._without:
            raise ValueError(
                f"{name} needs Arıkan's kernel, which {code} does not have; use SCDecoder, "
                "ListDecoder or SequentialDecoder"
            )
        self._work_on(code, adapter_for(code))
        self._layout, self._reader = code._layout, PolarReader(code)

    def _make_tree(self, order: int | None, band: int) -> Tree:
        if has_large_kernels(self.code):
            return KernelTree(self._layout, self._exact, order, band)
        refuse_kernel_options(self.code, order, band)
        return ArikanTree(self._layout, self._exact)

    def _unused(self) -> set[str]:
        return set() if has_large_kernels(self.code) else {"kernel_order", "kernel_band"}

    def _refuse_constraints(self) -> None:
        if self._layout.dynamic:
            raise ValueError(
                f"{type(self).__name__} cannot use the dynamic frozen symbols of {self.code}; use "
                "ListDecoder, SequentialDecoder or TannerBPDecoder"
            )


def refuse_kernel_options(code: object, order: int | None, band: int) -> None:
    if order is not None or band:
        raise ValueError(f"kernel_order and kernel_band are for large kernels, which {code} lacks")
