"""Any binary linear code as a polar code with dynamic frozen symbols."""

import numpy as np
import torch

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import as_matrix, row_reduce
from torchpolar.codes.polar import PolarCode
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.value import Generated


def as_polar(code: Generated) -> PolarCode:
    """The `PolarCode` that gives every message the same codeword as `code`.

    Polar decoders then decode it and return the original message. How well a short list does
    depends on the order of the code's positions. The bits of a `bch` or `extended_bch` code go
    to their locators, which suits it. Other codes keep their order, and most need a very long
    list. A length that is not a power of two is reached by shortening.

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
    if isinstance(code, ReedSolomon):
        raise TypeError("code must be binary; decode a ReedSolomon with KoetterVardyDecoder")
    generator = as_matrix("code.generator_matrix", code.generator_matrix)
    k, n = generator.shape
    locators = getattr(code, "_locators", None)
    positions = np.arange(n) if locators is None else locators
    words = np.zeros((k, max(2, 1 << int(positions.max()).bit_length())), np.int8)
    words[:, positions], length = generator, words.shape[1]
    unused = np.setdiff1d(np.arange(length), positions)
    punctured, shortened = unused[unused == 0], unused[unused > 0]
    words[:, punctured] = generator.sum(1, keepdims=True) % 2  # which extends a BCH code
    u = gf2.polar_transform(torch.from_numpy(words)).numpy()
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
        shortened=shortened,
        punctured=punctured,
        interleaver=np.argsort(np.argsort(positions)),
        message_map=u[:, info_set] if k else None,
    )
