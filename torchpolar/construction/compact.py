"""A polar code as a few integers (Morozov and Trifonov's compact specification).

The layout is n; blocks (m, 32·ε, f, |D|, D) that cover u from left to right; the number of dynamic
rows; and if there are any, |N|, the columns N that they use, and each column's mask of rows in
pieces of 16 bits. A block's statically frozen set is the f worst subchannels of length 2^m on the
erasure channel ε, with the indices D toggled.
"""

import functools
from collections.abc import Sequence

import numpy as np

from torchpolar.codes.polar import PolarCode, check_length
from torchpolar.runtime import arguments

MAX_LENGTH, _STEPS, _MASK_BITS = 2**16, 32, 16


@functools.lru_cache(maxsize=1024)
def _worst_first(stages: int, numerator: int) -> np.ndarray:
    """The subchannels by falling erasure probability z, and then by index.

    Stored files depend on this order, so it uses only operations that every machine rounds alike.
    z and 1 − z each have an exponent of their own, so that neither underflows.
    """
    parts, exponents = np.array([[numerator], [_STEPS - numerator]]) / _STEPS, np.zeros((2, 1), int)
    for _ in range(stages):
        grown = parts * (1 + np.ldexp(parts, exponents.clip(-2000))[::-1])
        children = (grown[0], parts[0] * parts[0]), (parts[1] * parts[1], grown[1])
        scaled = (exponents[0], 2 * exponents[0]), (2 * exponents[1], exponents[1])
        parts, more = np.frexp(np.array(children).swapaxes(1, 2).reshape(2, -1))
        exponents = np.array(scaled).swapaxes(1, 2).reshape(2, -1) + more
    odds, more = np.frexp(parts[0] / parts[1])
    return np.lexsort([-odds, exponents[1] - exponents[0] - more]).astype(np.uint16)


def _blocks(frozen: np.ndarray) -> list[int]:
    """The shortest specification of a frozen set, over every way to split it in halves."""
    shortest: list[list[int]] = []
    for stages in range(min(2, len(frozen).bit_length() - 1), len(frozen).bit_length()):
        rows = frozen.reshape(-1, 1 << stages)
        best = np.tile([len(frozen) + 1, 0, 0], (len(rows), 1))  # |D|, ε, f
        for numerator in range(1, _STEPS):
            changes = np.pad(1 - 2 * rows[:, _worst_first(stages, numerator)], ((0, 0), (1, 0)))
            wrong = rows.sum(1, keepdims=True) + changes.cumsum(1)
            found = np.stack([wrong.min(1), np.full(len(rows), numerator), wrong.argmin(1)], axis=1)
            best = np.where(found[:, :1] < best[:, :1], found, best)
        halves, shortest = shortest, []
        for at, (toggles, numerator, count) in enumerate(best.tolist()):
            if halves and len(split := halves[2 * at] + halves[2 * at + 1]) < toggles + 4:
                shortest.append(split)
                continue
            toggled = np.flatnonzero(rows[at] ^ _approximation(stages, numerator, count))
            shortest.append([stages, numerator, count, toggles, *map(int, toggled)])
    return shortest[0]


def _approximation(stages: int, numerator: int, count: int) -> np.ndarray:
    frozen = np.zeros(1 << stages, bool)
    frozen[_worst_first(stages, numerator)[:count]] = True
    return frozen


def compress(code: PolarCode) -> list[int]:
    """The frozen set and the constraints of a code."""
    layout = code._layout
    arguments.integer("the mother length of a family's code", layout.length, 2, MAX_LENGTH)
    static, rows = ~layout.unfrozen, layout.dynamic.rows.copy()
    static[layout.dynamic.positions] = False
    rows[np.arange(len(rows)), layout.dynamic.positions] = 1
    numbers = [layout.length, *_blocks(static), len(rows)]
    if len(rows):
        columns = np.flatnonzero(rows.any(0))
        bits = np.pad(rows[:, columns].T, ((0, 0), (0, -len(rows) % _MASK_BITS)))
        masks = np.packbits(bits.ravel(), bitorder="little").view("<u2")
        numbers += [len(columns), *columns.tolist(), *masks.tolist()]
    return numbers


def expand(numbers: Sequence[object]) -> tuple[list[int], dict[int, list[int]]]:
    """The information set and the constraints of a specification, which may be damaged."""
    stream = iter(numbers)

    def take(name: str, low: int, high: int) -> int:
        if (number := next(stream, None)) is None:
            raise ValueError(f"the specification ends before {name}")
        return arguments.integer(name, number, low, high)

    length, frozen = check_length(take("n", 2, MAX_LENGTH)), np.zeros(0, bool)
    while len(frozen) < length:
        stages = take("a block's m", 1, (length - len(frozen)).bit_length() - 1)
        block = _approximation(stages, take("ε", 1, _STEPS - 1), take("f", 0, 1 << stages))
        for _ in range(take("|D|", 0, 1 << stages)):
            block[take("an index in D", 0, len(block) - 1)] ^= True
        frozen = np.append(frozen, block)
    constraints = {}
    if count := take("the number of dynamic rows", 0, length):
        columns = np.array([take("a column", 0, length - 1) for _ in range(take("|N|", 1, length))])
        pieces = len(columns) * -(-count // _MASK_BITS)
        masks = np.array([take("a mask", 0, 2**_MASK_BITS - 1) for _ in range(pieces)], "<u2")
        bits = np.unpackbits(masks.view(np.uint8), bitorder="little").reshape(len(columns), -1)
        for row in bits.T[:count]:
            *terms, position = columns[row != 0].tolist() or [0]
            constraints[position], frozen[position] = terms, True
    if next(stream, None) is not None:
        raise ValueError("the specification goes on past its end")
    return np.flatnonzero(~frozen).tolist(), constraints
