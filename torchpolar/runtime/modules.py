"""What torch modules share: tables outside their `state_dict`, and graph breaks."""

from collections.abc import Callable
from typing import Any

import torch
from torch import nn


class TableModule(nn.Module):
    def _add_table(self, name: str, values: Any) -> None:
        """Keep integers or flags on the module's device. Unlike floats, `.half()` spares them."""
        with torch.inference_mode(False):
            self.register_buffer(name, torch.tensor(values), persistent=False)


def outside_graph(function: Callable[..., Any]) -> Callable[..., Any]:
    """Under `torch.compile`, the graph breaks at a compiled search."""
    return torch.compiler.disable(function) if torch.compiler.is_compiling() else function
