"""Any binary linear code as a polar code with dynamic frozen symbols."""

from typing import Any

import numpy as np
import torch

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import as_matrix, row_reduce
from torchpolar.codes.polar import PolarCode


def as_polar(code: Any) -> PolarCode:
    """The `PolarCode` that gives every message the same codeword as `code`.

    Polar decoders then decode it and return the original message. How well a short list does
    depends on the order of the code's positions: `extended_bch` suits it, a random code does not.
    A length that is not a power of two is reached by shortening the last positions.

    >>> import torchpolar as tp
    >>> as_polar(tp.extended_bch(16, 7)).constraints
    {6: (3,), 9: (5,), 10: (3, 5), 12: (3, 5)}
    """
    if isinstance(code, PolarCode):
        return code
    if not hasattr(code, "generator_matrix"):
        raise TypeError(
            f"code must have a generator_matrix, got {type(code).__name__}; see LinearCode"
        )
    generator = as_matrix("code.generator_matrix", code.generator_matrix)
    (k, n), length = generator.shape, max(2, 1 << (generator.shape[1] - 1).bit_length())
    u = gf2.polar_transform(torch.from_numpy(np.pad(generator, ((0, 0), (0, length - n))))).numpy()
    reduced, info_set = row_reduce(u)
    if len(info_set) < k:
        raise ValueError(
            f"code.generator_matrix must have independent rows, got rank {len(info_set)} of {k}"
        )
    frozen = np.setdiff1d(np.arange(length), info_set).tolist()
    return PolarCode(
        n,
        info_set,
        constraints={index: info_set[reduced[:, index] != 0] for index in frozen},
        shortened=range(n, length),
        message_map=u[:, info_set] if k else None,
    )
