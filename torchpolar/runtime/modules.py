"""Modules whose `state_dict` is their weights alone."""

from typing import Any

import torch
from torch import nn


class TableModule(nn.Module):
    def _add_table(self, name: str, values: Any) -> None:
        """Keep integers or flags on the module's device. Unlike floats, `.half()` spares them."""
        with torch.inference_mode(False):
            self.register_buffer(name, torch.tensor(values), persistent=False)
