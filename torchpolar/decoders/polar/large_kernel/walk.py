"""What `SCDecoder` and `ListDecoder` hand a code with large kernels to."""

from typing import Any

import numpy as np
from torch import Tensor

from torchpolar.codes.polar import has_large_kernels
from torchpolar.decoders.polar.large_kernel.schedule import kernel_llrs
from torchpolar.decoders.polar.large_kernel.tensors import (
    KernelPaths,
    TensorPlan,
    suits_tensors,
    values_for_a_path,
)
from torchpolar.decoders.polar.large_kernel.tree import KernelTree


def kernel_tree(code: Any, exact: bool, order: int | None, band: int) -> KernelTree | None:
    """The tree of a code with large kernels, or None."""
    if has_large_kernels(code):
        return KernelTree(code._layout, exact, order, band)
    if order is not None or band:
        raise ValueError(f"kernel_order and kernel_band are for large kernels, which {code} lacks")
    return None


class KernelPass:
    """One walk over the tree: by SC, or by a list of up to `most_paths`."""

    def __init__(self, tree: KernelTree, most_paths: int | None, backend: str) -> None:
        self.tree = tree
        if most_paths is None:
            self.schedule = tree.schedule(tree.layout.unfrozen, free_nodes=True)
        else:
            tree.check_list_size(most_paths)
            self.schedule = tree.schedule(tree.from_first_choice())
        self._for_tensors = TensorPlan(tree, self.schedule) if suits_tensors(tree) else None
        if backend == "torch":
            self._tensor_plan()
        self.updates = kernel_llrs(tree.plan, self.schedule)
        paths = most_paths or 1
        self.frame_costs = tree.work_of_a_walk() * paths, values_for_a_path(tree) * paths

    def compiled(
        self, channel: np.ndarray, arrays: tuple[Any, ...], llr_max: float, paths: int | None = None
    ) -> bool:
        return self.tree.walk(channel, arrays, self.schedule, llr_max, paths)

    def tensors(self, llr: Tensor, paths: int | None = None) -> KernelPaths:
        """The paths of `[frames, n]`, ready to run."""
        return KernelPaths(self._tensor_plan(), llr.T.contiguous(), paths)

    def _tensor_plan(self) -> TensorPlan:
        if self._for_tensors is None:
            raise ValueError(
                f"this kernel of size {self.tree.widest} is too costly for tensor operations; "
                'decode on the CPU with backend="numba"'
            )
        return self._for_tensors
