"""From kernels and an information set to the XORs of systematic encoding."""

import functools
from collections.abc import Callable

import numpy as np

from torchpolar.algebra.matrices import inverse, row_reduce
from torchpolar.algebra.xor_program import Value, XorBuilder, XorProgram, optimise
from torchpolar.codes.systematic import chains
from torchpolar.codes.systematic.multiplier import Multiplier, Product
from torchpolar.codes.systematic.triangular import keeps_code, triangular
from torchpolar.runtime import arguments

MAX_DENSE_ENTRIES = 2**23
MULTIPLIERS: dict[str, Callable[[np.ndarray], chains.Chains | None]] = {
    "substitution": chains.by_substitution,
    "inverse": chains.by_inverse,
    "butterflies": chains.by_butterflies,
    "division": chains.by_division,
}


def systematic_program(
    kernels: list[np.ndarray], unfrozen: np.ndarray, multiplier: str | None
) -> tuple[XorProgram, np.ndarray]:
    """The program from the message to x = u·(K_1 ⊗ … ⊗ K_m), and where x shows the message."""
    forms, shaped = [triangular(one) for one in kernels], unfrozen.reshape([*map(len, kernels)])
    if not keeps_code(forms, shaped):
        return _dense(kernels, unfrozen)
    reordered = shaped[np.ix_(*(form.rows for form in forms))].ravel()
    places = np.arange(len(unfrozen)).reshape(shaped.shape)
    places = places[np.ix_(*(form.columns for form in forms))].ravel()
    positions, programs = np.sort(places[reordered]), []
    given: list[Value] = np.searchsorted(positions, places).tolist()
    matrices = [form.matrix for form in forms]
    options = [_multipliers(matrix.tobytes(), len(matrix)) for matrix in matrices]
    suited = [name for name in MULTIPLIERS if any(name in one for one in options)]
    if multiplier is not None:
        suited = [arguments.choice("multiplier, for these kernels,", multiplier, suited)]
    for name in suited:
        builder = XorBuilder(len(positions))
        multipliers = [one.get(name, one["substitution"]) for one in options[:-1]]
        word = _encode(builder, multipliers, matrices[-1], reordered, given)
        programs.append(builder.finish([word[index] for index in np.argsort(places)]))
    return min(programs, key=lambda program: program.xors), positions


@functools.lru_cache(maxsize=32)
def _multipliers(kernel: bytes, size: int) -> dict[str, Multiplier]:
    """Every way that suits this kernel."""
    matrix = np.frombuffer(kernel, np.int8).reshape(size, size)
    found = {name: method(matrix) for name, method in MULTIPLIERS.items()}
    return {name: Multiplier(one) for name, one in found.items() if one is not None}


def _encode(
    builder: XorBuilder,
    multipliers: list[Multiplier],
    last: np.ndarray | None,
    unfrozen: np.ndarray,
    given: list[Value],
) -> list[Value]:
    """The word that agrees with `given` at the unfrozen positions (Miloslavskaya, Fig. 5.1).

    Its blocks times M^−1 are words of the next layer. From the last block on, the known symbols
    go forward to that word, which is completed, and its checks come back.
    """
    if unfrozen.all() or not unfrozen.any():
        return given if unfrozen.all() else [None] * len(given)
    if not multipliers:
        assert last is not None
        leaf = _leaf(last.tobytes(), unfrozen.tobytes())
        return builder.apply(leaf, [given[index] for index in np.flatnonzero(unfrozen)])
    blocks, word = unfrozen.reshape(len(multipliers[0].starts) - 1, -1), given.copy()
    products = [Product(multipliers[0], builder) for _ in blocks[0]]
    for row in reversed(range(len(blocks))):
        first, inner = row * len(products), list[Value]([None]) * len(products)
        for column in np.flatnonzero(blocks[row]).tolist():
            inner[column] = products[column].forward(row, word[first + column])
        inner = _encode(builder, multipliers[1:], last, blocks[row], inner)
        for column in np.flatnonzero(~blocks[row]).tolist():
            word[first + column] = products[column].backward(row, inner[column])
    return word


@functools.lru_cache(maxsize=4096)
def _leaf(kernel: bytes, mask: bytes) -> XorProgram:
    """The last layer's encoder: the shortest of its matrix's program and the multipliers'."""
    unfrozen = np.frombuffer(mask, bool)
    rows = np.frombuffer(kernel, np.int8).reshape(len(mask), -1)[unfrozen]
    systematic = inverse("a kernel", rows[:, unfrozen]) @ rows & 1
    programs, numbers = [optimise(systematic, thorough=False)], (unfrozen.cumsum() - 1).tolist()
    for multiplier in _multipliers(kernel, len(mask)).values():
        builder = XorBuilder(len(rows))
        programs.append(builder.finish(_encode(builder, [multiplier], None, unfrozen, numbers)))
    return min(programs, key=lambda program: program.xors)


def _dense(kernels: list[np.ndarray], unfrozen: np.ndarray) -> tuple[XorProgram, np.ndarray]:
    """Where triangular kernels would change the code: by its reduced generator matrix."""
    info_set = np.flatnonzero(unfrozen)
    if len(info_set) * len(unfrozen) > MAX_DENSE_ENTRIES:
        raise ValueError(
            "these kernels are not triangular and the information set is not nested, so k·n is "
            f"limited to 2^23; got {len(info_set)} × {len(unfrozen)}"
        )
    rows = np.ones((len(info_set), 1), np.int8)
    for kernel, digits in zip(
        kernels, np.unravel_index(info_set, [*map(len, kernels)]), strict=True
    ):
        rows = (rows[:, :, None] & kernel[digits][:, None]).reshape(len(rows), -1)
    reduced, pivots = row_reduce(rows)
    return optimise(reduced), pivots
