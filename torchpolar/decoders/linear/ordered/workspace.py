"""The memory of an ordered-statistics search, and the limits on its size."""

import math
from typing import NamedTuple

import numpy as np

from torchpolar.runtime import arguments

MAX_CANDIDATES, MAX_BOXED_WORDS, MAX_BAND = 2**26, 2**24, 22


class Workspace(NamedTuple):
    """One thread's memory. The basis is the k most reliable independent positions.

    A string of parities has the other positions, most reliable first, and then a word for the
    first message bit. Flip r is the basis position r from the least reliable, and after those
    come the errors in the control band.
    """

    order: int
    band: int
    magnitudes: np.ndarray
    ranked: np.ndarray  # the positions, most reliable first
    basis: np.ndarray
    others: np.ndarray
    rank: np.ndarray  # the size of the basis, in one element
    matrix: np.ndarray  # `[words + 1, k]`: the reduced rows, and their first message bits
    masks: np.ndarray
    first_word: np.ndarray  # the candidate that agrees with the whole basis
    parities: np.ndarray  # what each flip changes
    row_costs: np.ndarray
    tables: np.ndarray  # `[words, 8, 256]`, the cost of each value of each byte of parities
    path: np.ndarray  # the flips of the present pattern
    sums: np.ndarray  # the parities of each prefix of the path
    costs: np.ndarray  # and its cost in the basis
    heads: np.ndarray  # each box's latest entry, or 0
    links: np.ndarray
    boxed: np.ndarray  # where each entry's parities differ from the hard decisions
    boxed_costs: np.ndarray
    boxed_flips: np.ndarray
    best: np.ndarray  # for each value of the first message bit
    flips: np.ndarray


def check_size(n: int, k: int, order: int, band: int) -> int:
    """The number of candidates without skipping, on average, if it is within the limits."""
    arguments.integer("order", order, 0, 32)
    arguments.integer("control_band", band, 0, MAX_BAND)
    candidates = sum(math.comb(k, flips) for flips in range(order + 1))
    if band:
        candidates += sum(math.comb(k + band, flips) for flips in range(order + 1))
        candidates += sum(math.comb(k + band, flips) for flips in range(2 * order + 1)) >> band
    if candidates > MAX_CANDIDATES:
        raise ValueError(
            f"order {order} at k = {k} has 2^{math.log2(candidates):.1f} candidates, past the "
            "limit of 2^26: their number is exponential in the order. Lower it"
            + (", or widen control_band" if band else ", and add a control_band")
        )
    if band and math.comb(k, order) * (n // 64 + order + 3) > MAX_BOXED_WORDS:
        raise ValueError(
            f"the boxes of order {order} at k = {k} pass the limit of 128 MiB; lower the order"
        )
    return candidates


def workspace(n: int, k: int, order: int, band: int = 0) -> Workspace:
    """For codes of length n and up to k rows. With a `band`, the search is box-and-match."""
    check_size(n, k, order, band)
    words, entries = (n + 63) // 64, 1 + (math.comb(k, order) if band else 0)

    def integers(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int64)

    def floats(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.float32)

    return Workspace(
        order=int(order),
        band=int(band),
        magnitudes=floats(n),
        ranked=np.arange(n),
        basis=integers(n),
        others=integers(n),
        rank=integers(1),
        matrix=integers(words + 1, k),
        masks=integers(k),
        first_word=integers(words + 1),
        parities=integers(k + band, words + 1),
        row_costs=floats(k + band + 1),
        tables=floats(words, 8, 256),
        path=integers(order + 1),
        sums=integers(order + 1, words + 1),
        costs=floats(order + 1),
        heads=np.zeros(1 << band, np.int32),
        links=np.zeros(entries, np.int32),
        boxed=integers(entries, words + 1),
        boxed_costs=floats(entries),
        boxed_flips=np.zeros((entries, order), np.int32),
        best=floats(2),
        flips=integers(2, 2 * order),
    )


def pack_rows(matrix: np.ndarray) -> np.ndarray:
    """Bits `[k, n]` as int64 `[k, ⌈n / 64⌉]`, the first position lowest."""
    padded = np.pad(matrix.astype(bool), ((0, 0), (0, -matrix.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<i8")
