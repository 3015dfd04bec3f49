"""Orders of a kernel's columns in which the trellises of its codes may be small."""

import numpy as np

from torchpolar.codes.kernels.kernel import Kernel
from torchpolar.codes.kernels.named import POLYNOMIALS, locators


def column_orders(kernel: Kernel) -> list[np.ndarray]:
    """The given order; with its index bits reversed, which suits kernels near a power of Arıkan's;
    and by locator, for each cyclic shift, which suits extended cyclic codes."""
    orders = [np.arange(size := kernel.size)]
    if size in POLYNOMIALS:
        orders.append(orders[0].reshape([2] * (size.bit_length() - 1)).T.ravel())
        powers = locators(size)[1:]
        orders += [np.argsort(np.append(0, np.roll(powers, shift))) for shift in range(size - 1)]
    return orders


def as_integers(rows: np.ndarray) -> list[int]:
    """Each row with its first column as the lowest bit."""
    return [sum(1 << column for column in np.flatnonzero(row).tolist()) for row in rows]


def ranks_from_each(rows: list[int], columns: int) -> np.ndarray:
    """For i from 0 to l, the rank of the rows from i on, within this mask of columns."""
    basis, ranks = dict[int, int](), [0]
    for row in reversed(rows):
        row &= columns
        while row.bit_length() in basis:
            row ^= basis[row.bit_length()]
        if row:
            basis[row.bit_length()] = row
        ranks.append(len(basis))
    return np.array(ranks[::-1])
