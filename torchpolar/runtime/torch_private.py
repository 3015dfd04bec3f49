"""Every private name of torch that the package uses."""

import torch
from torch.utils._pytree import tree_map, tree_map_only

__all__ = ["is_exporting", "is_traced", "is_transformed", "tree_map", "tree_map_only"]

is_transformed = torch._C._are_functorch_transforms_active  # by `torch.func`
is_traced = torch._C._is_tracing  # `torch.jit.is_tracing`, at a fraction of its cost


def is_exporting() -> bool:
    """The public function of torch 2.8 also answers True under `torch.compile`."""
    return torch.compiler._is_exporting_flag
