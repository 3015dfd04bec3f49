"""What torch modules share: tables outside their `state_dict`, and graph breaks."""

from collections.abc import Callable
from typing import Any, Self

import torch
from torch import Tensor, nn


def table(values: object) -> Tensor:
    """Integers or flags that, once assigned, follow a module's device but not its `state_dict`."""
    with torch.inference_mode(False):
        return nn.Buffer(torch.tensor(values), persistent=False)


class TableModule(nn.Module):
    def _add_table(self, name: str, values: Any) -> None:
        setattr(self, name, table(values))

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """`.type()` casts every buffer, but a table only follows the device."""
        tables = dict(self.named_buffers(recurse=False, remove_duplicate=False))
        super()._apply(fn, recurse)
        for name, table in tables.items():
            moved = self.get_buffer(name)
            if moved.dtype != table.dtype and not table.is_floating_point():
                self._buffers[name] = table.to(moved.device)
        return self


def outside_graph(function: Callable[..., Any]) -> Callable[..., Any]:
    """Under `torch.compile`, the graph breaks at a compiled search."""
    return torch.compiler.disable(function) if torch.compiler.is_compiling() else function
