"""A multiplicity assignment that can be trained."""

import torch
from torch import Tensor, nn

MAX_SCALE = 2  # times (the cap + 1)
_WIDTH = 0.02  # of the ramp whose slope stands in for a step's


class MultiplicityThresholds(nn.Module):
    """Gives a symbol as many zeros as there are `.thresholds` that its probability reaches.

    Any rising function of the probability is of this form. It starts as the rule ⌊scale·p⌋.

    >>> MultiplicityThresholds(4, 4.5)(torch.tensor([0.1, 0.5, 1.0])).tolist()
    [0.0, 2.0, 4.0]
    """

    def __init__(self, cap: int, scale: float) -> None:
        super().__init__()
        with torch.inference_mode(False):
            self.thresholds = nn.Parameter(torch.arange(1, cap + 1) / scale)

    def in_use(self) -> Tensor:
        """The thresholds in order, none so low that the decoder's work would pass its bound."""
        cap = len(self.thresholds)
        lowest = torch.arange(1, cap + 1).to(self.thresholds) / (MAX_SCALE * (cap + 1))
        return torch.maximum(self.thresholds.sort().values, lowest)

    def steps(self, probabilities: Tensor) -> Tensor:
        """`[..., cap]`: 1 where a threshold is reached and else 0, with a sigmoid's gradient."""
        excess = probabilities[..., None] - self.in_use()
        smooth = (excess / _WIDTH).sigmoid()
        return (excess >= 0).to(smooth) + (smooth - smooth.detach())

    def forward(self, probabilities: Tensor) -> Tensor:
        """The multiplicities, as whole floats."""
        return self.steps(probabilities).sum(-1)
