"""Losses on margins: LLRs signed towards the sent bits, `[frames, iterations, graphs, bits]`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from torch import Tensor
from torch.nn.functional import logsigmoid

from torchpolar.runtime import arguments


def last_bit_loss(margins: Tensor) -> Tensor:
    """The cross-entropy of a bit after the last iteration."""
    return -logsigmoid(margins[:, -1]).mean()


def multi_iteration_loss(margins: Tensor) -> Tensor:
    """The cross-entropy of a bit, averaged over the iterations."""
    return -logsigmoid(margins).mean()


def frame_loss(margins: Tensor) -> Tensor:
    """A smooth frame error rate: the chance that, on every graph, some bit ends up wrong.

    >>> import torch
    >>> frame_loss(torch.zeros(1, 1, 1, 2))
    tensor(0.7500)
    """
    return (-logsigmoid(margins[:, -1]).sum(-1).expm1()).prod(-1).mean()


_LOSSES = {"bit": last_bit_loss, "multi-iteration": multi_iteration_loss, "frame": frame_loss}


def named_loss(loss: object) -> Callable[[Tensor], Tensor]:
    """The loss of this name, or the weighted sum that a mapping from names to weights gives."""
    weights = (
        loss if isinstance(loss, dict) and loss else {arguments.choice("loss", loss, _LOSSES): 1}
    )
    terms = [
        (
            _LOSSES[arguments.choice("loss", name, _LOSSES)],
            arguments.real("a weight in loss", weight, 0),
        )
        for name, weight in weights.items()
    ]
    return functools.partial(_weighted_sum, terms)


def _weighted_sum(
    terms: Sequence[tuple[Callable[[Tensor], Tensor], float]], margins: Tensor
) -> Any:
    return sum(weight * loss(margins) for loss, weight in terms)
