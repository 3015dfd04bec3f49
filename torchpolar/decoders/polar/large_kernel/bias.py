"""The bias of the sequential search for large kernels, by simulation (Miloslavskaya, §3.4.2.2)."""

import functools

import numpy as np
from scipy.special import logsumexp, xlog1py, xlogy

from torchpolar.algebra.matrices import null_space
from torchpolar.algebra.weights import from_dual, nested_distributions
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.polar.large_kernel.genie import Genie
from torchpolar.decoders.polar.large_kernel.tree import KernelTree, leaf_generators

_WORK = 2**33  # trellis terms to spend on the frames of one SNR, within these limits:
_FEWEST_FRAMES, _MOST_VALUES = 64, 2**21


@functools.lru_cache(maxsize=256)
def symbol_bias(
    code: PolarCode,
    options: tuple[bool, int | None, int],
    blocks: bool,
    metric: str,
    esn0_db: float,
) -> np.ndarray:
    """`sequential.bias.shape_bias` for a `KernelTree` with these options.

    With `blocks`, only the sum over each block has a meaning. For "omega" it is −ln(1 − Γ), where
    Γ is the chance that the block's hard decisions are not a word of its code.
    """
    tree, length = KernelTree(code._layout, *options), code.mother_length
    if metric == "stack":
        return np.zeros(length)
    frames = max(_FEWEST_FRAMES, min(_WORK // tree.work_of_a_walk(), _MOST_VALUES // length))
    copies = code._matching.copies
    means = 4 * 10 ** (esn0_db / 10) * copies / copies[copies > 0].mean()
    llr = np.random.default_rng(0).normal(means, np.sqrt(2 * means), (frames, length))
    llr[:, code._matching.shortened] = np.inf
    seen = Genie(tree, len(tree.kernels) - blocks)(llr).astype(np.float64)
    if metric in ("penalty", "learned"):
        return (np.logaddexp(0, -seen) if tree.exact else np.maximum(-seen, 0)).mean(0)
    wrong = np.minimum((1 - np.sign(seen).mean(0)) / 2, 0.5)
    if metric == "directed":
        return -np.log1p(-wrong)
    counts = _block_distributions(code, blocks)
    size, weights = counts.shape[1] - 1, np.arange(counts.shape[1])
    p = wrong.reshape(-1, size).mean(1, keepdims=True)
    patterns = xlogy(weights, p) + xlog1py(size - weights, -p)
    return np.repeat(-logsumexp(patterns, axis=1, b=counts) / size, size)


@functools.lru_cache(maxsize=16)
def _block_distributions(code: PolarCode, blocks: bool) -> np.ndarray:
    """The weight distribution of each leaf's code."""
    generators, found = leaf_generators(code._layout, blocks), dict[bytes, list[int]]()
    size, counts = generators.shape[1], []
    masks = code._layout.unfrozen.reshape(-1, size)
    for block, unfrozen in zip(generators.reshape(-1, size, size), masks, strict=True):
        rows = block[unfrozen]
        if rows.tobytes() not in found:
            small = 2 * len(rows) <= size
            listed = nested_distributions(rows if small else null_space(rows))[-1]
            found[rows.tobytes()] = listed if small else from_dual(listed)
        counts.append(found[rows.tobytes()])
    return np.array(counts, np.float64)
