"""Every private name of torch that the package uses."""

import torch
from torch.utils._pytree import tree_map, tree_map_only

__all__ = ["is_exporting", "is_transformed", "tree_map", "tree_map_only"]


def is_transformed() -> bool:
    """Whether the caller runs under `torch.func`."""
    return torch._C._are_functorch_transforms_active()


def is_exporting() -> bool:
    """The public function of torch 2.8 also answers True under `torch.compile`."""
    return torch.compiler._is_exporting_flag
