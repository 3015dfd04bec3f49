"""How good the subchannels of any kernels are, from their erasure polynomials (§2.3)."""

import functools
import math
from collections.abc import Iterable

import numpy as np
from scipy.special import logsumexp

from torchpolar.codes.kernels.kernel import Kernel, coset_weights
from torchpolar.codes.kernels.named import as_kernel
from torchpolar.codes.kernels.tables import shipped
from torchpolar.reliability import diagram
from torchpolar.reliability.gaussian import log_mean_from, log_minus_log_phi
from torchpolar.runtime import arguments


def erasure_polynomials(kernel: Kernel, *, exact: bool | None = None) -> list[list[int]]:
    """B, such that symbol i is erased with probability `Σ_e B[i][e]·p^e·(1 − p)^(l − e)`.

    Args:
        kernel: The kernel.
        exact: True counts by decision diagrams, up to size 32; for a kernel of that size with no
            shipped table it may take minutes. False gives the upper bound of Miloslavskaya's
            Theorem 1. The default is True where that is possible.

    >>> erasure_polynomials(Kernel([[1, 0], [1, 1]]))
    [[0, 2, 1], [0, 0, 1]]
    """
    kernel = as_kernel(kernel)
    exact = kernel.size <= diagram.MAX_SIZE if exact is None else arguments.flag("exact", exact)
    return [list(row) for row in _counts(kernel, exact)]


@functools.lru_cache(maxsize=64)
def _counts(kernel: Kernel, exact: bool) -> list[list[int]]:
    if exact:
        return shipped("erasure_counts", kernel._digest) or diagram.count_by_diagrams(kernel)
    size = kernel.size

    def bound(words: list[int], erased: int) -> int:
        covering = (words[w] * math.comb(size - w, erased - w) for w in range(erased + 1))
        return min(sum(covering), math.comb(size, erased))

    return [[bound(words, erased) for erased in range(size + 1)] for words in coset_weights(kernel)]


def kernel_log_odds(
    kernels: Iterable[Kernel], log_odds: float, exact: bool | None = None
) -> np.ndarray:
    """`erasure_log_odds` for these layers."""
    odds = np.array([log_odds])
    for kernel in kernels:
        odds = np.stack(
            [_step(row, odds) for row in erasure_polynomials(kernel, exact=exact)], 1
        ).ravel()
    return odds


def estimated_log_means(kernel: Kernel, log_means: np.ndarray) -> np.ndarray:
    """ln m of the LLR of each phase, `[phases, inputs]`, from that of Gaussian inputs.

    A phase of partial distance D takes φ(m) to its erasure polynomial at φ(D·m)^(1/D). For
    Arıkan's kernel that is the usual step. For any kernel it has the leading term A_D·φ(D·m) of
    the union bound, but at moderate means it is pessimistic.
    """
    quick = kernel.size <= 16 or shipped("erasure_counts", kernel._digest) is not None
    phases = []
    for row, distance in zip(_counts(kernel, quick), kernel.partial_distances, strict=True):
        log_s = log_minus_log_phi(log_means + math.log(distance)) - math.log(distance)
        phases.append(log_mean_from(_log_s_of(_step(row, _odds_of(log_s)))))
    return np.stack(phases)


def kernel_row_weights(kernels: Iterable[Kernel]) -> np.ndarray:
    """The product of the partial distances of each index's digits: the least weight of a word
    that starts at that symbol."""
    return functools.reduce(np.kron, [np.array(kernel.partial_distances) for kernel in kernels])


def _step(counts: list[int], odds: np.ndarray) -> np.ndarray:
    """ln((1 − z)/z) through one erasure polynomial."""
    size = len(counts) - 1
    kept = np.array([math.comb(size, erased) - lost for erased, lost in enumerate(counts)], float)
    terms = -np.arange(size + 1) * odds[:, None]
    return _log_sum(terms, kept) - _log_sum(terms, np.array(counts, float))


def _log_sum(terms: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return logsumexp(terms[:, counts > 0] + np.log(counts[counts > 0]), axis=1)


def _odds_of(log_s: np.ndarray) -> np.ndarray:
    """ln((1 − z)/z) from ln s, where z = e^−s."""
    s = np.exp(np.maximum(log_s, -30))
    return s + np.log(-np.expm1(-s)) + np.minimum(log_s + 30, 0)


def _log_s_of(odds: np.ndarray) -> np.ndarray:
    return np.log(np.logaddexp(0, np.maximum(odds, -30))) + np.minimum(odds + 30, 0)
