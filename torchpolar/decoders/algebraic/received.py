"""What an algebraic decoder is given: symbols, bit LLRs, or symbol log-probabilities."""

from typing import Any

import torch
from torch import Tensor

from torchpolar.codes.symbols import BYTES, as_symbols, from_bits
from torchpolar.runtime.arrays import as_tensor, refuse_nan


def hard_decisions(
    received: Any, log_probs: Any, erasures: Any, n: int, order: int
) -> tuple[Tensor, Tensor | None]:
    """int32 symbols `[..., n]` on the CPU, and which are erased, if any can be."""
    if (received is None) == (log_probs is None):
        raise TypeError("give exactly one of symbols or LLRs, and log_probs")
    size, erased = order.bit_length() - 1, None
    if log_probs is not None:
        table = as_tensor("log_probs", log_probs, order).detach().cpu()
        if not table.is_floating_point() or table.shape[-2:-1] != (n,):
            raise ValueError(
                f"log_probs must be floats of shape [..., {n}, {order}], "
                f"got {table.dtype} {list(table.shape)}"
            )
        best, symbols = table.max(-1)
        refuse_nan("log_probs", best)
        symbols = symbols.int()
    elif isinstance(received, BYTES) or not as_tensor("symbols", received).is_floating_point():
        symbols = as_symbols("symbols", received, n, order)
    else:
        llr = as_tensor("llr (floats are the LLRs of bits)", received, n * size).detach().cpu()
        refuse_nan("llr", llr)
        symbols = from_bits(llr < 0, size)
        erased = None if llr.all() else from_bits(llr == 0, size) != 0
    if erasures is not None:
        mask = as_tensor("erasures", erasures, n).cpu()
        if mask.dtype != torch.bool or mask.shape not in (symbols.shape, (n,)):
            raise ValueError(
                f"erasures must be a bool mask of shape {list(symbols.shape)} or [{n}], "
                f"got {mask.dtype} {list(mask.shape)}"
            )
        erased = mask.expand(symbols.shape) if erased is None else mask | erased
    return symbols, erased
