"""A code as the kernels read it: one int32 array, so that one compilation serves every code.

The array starts with an entry for each field of `Ends` and then of the decoder's own tables. It
is the number itself, or the offset of the field's values. In a kernel the fields are numbers and
pointers.
"""

import weakref
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.packed import WORD, pack
from torchpolar.codes.layout import Layout
from torchpolar.decoders.common.adapter import sources_of
from torchpolar.decoders.polar.tree.schedule import COSET, PARITY, RATE_0, RATE_1, Schedule
from torchpolar.runtime.arrays import on_device

Field: TypeAlias = Any  # a number or an array here, and a value or a pointer on the GPU
LEVELS = 21  # of the longest code's tree
_tables: "weakref.WeakKeyDictionary[Any, dict[bool, np.ndarray]]" = weakref.WeakKeyDictionary()


class Ends(NamedTuple):
    """From the channel to the mother word, and from there to the message and the bits sent."""

    n: Field
    k: Field
    length: Field
    copies: Field
    systematic: Field
    sources: Field  # `[copies, length]`, as `Adapter` has them
    sent: Field
    message_positions: Field


class TreeTables(NamedTuple):
    """For SC and lists. A row is a linear form on the decided words, a word for each block."""

    words: Field  # in a row
    step_count: Field
    check_count: Field
    steps: Field  # (operation, level, first block, the unfrozen symbols of that block)
    checks: Field  # a row for each CRC bit
    dynamic_before: Field  # how many dynamic symbols lie before each position
    dynamic_rows: Field
    dynamic_patterns: Field  # each one's row of F^⊗5


class GraphTables(NamedTuple):
    """For BP. Each array has an entry for each position of each graph."""

    graphs: Field
    check_words: Field
    orders: Field
    known: Field  # bit s tells whether the frozen symbols fix this position of level s
    checks: Field  # `[graphs, check_words, length]`: the CRC bits that the position counts in


def of(decoder: Any, device: torch.device, build: Callable[..., Any], *arguments: Any) -> Tensor:
    """A decoder's array, built at its first call. The last argument tells two of them apart."""
    own, key = _tables.setdefault(decoder, {}), arguments[-1] is True
    if key not in own:
        own.setdefault(key, _joined(_ends(decoder), build(*arguments)))
    return on_device(own[key], device)


def _joined(*groups: tuple[Any, ...]) -> np.ndarray:
    fields = [field for group in groups for field in group]
    head: list[int] = []
    body: list[np.ndarray] = []
    for field in fields:
        if isinstance(field, np.ndarray):
            head.append(len(fields) + sum(map(len, body)))
            body.append(field.ravel())
        else:
            head.append(field)
    return np.concatenate([head, *body]).astype(np.int32)


def _ends(decoder: Any) -> Ends:
    code, layout = decoder.code, decoder._layout
    sources, message = sources_of(code._matching), layout.message_positions
    if code._map is not None and not decoder._adapter.mixes_message:  # or it is undone afterwards
        message = message[code._map.inverse.argmax(0)]
    sizes = code.n, code.k, layout.length, len(sources), layout.systematic
    return Ends(*sizes, sources, code._matching.positions, message)


def checks_on_codeword(layout: Layout) -> np.ndarray:
    """The CRC as rows `[checks, length]` that are orthogonal to every mother word."""
    rows = layout.check_rows()
    return rows if layout.systematic else gf2.transform_checks(torch.from_numpy(rows)).numpy()


def tree_tables(layout: Layout, exact: bool, is_list: bool) -> TreeTables:
    """Leaves wider than a block are those that need no fork, no sum and no dynamic symbol."""
    block, dynamic = min(WORD, layout.length), layout.dynamic.positions
    leaves = () if is_list else (RATE_1,) if exact else (PARITY, RATE_1)
    widest = dict.fromkeys((RATE_0, PARITY, RATE_1) if len(dynamic) else (), block)
    if is_list and not len(dynamic):
        widest[RATE_0] = max(block, layout.length // 2)  # the root has no column for each lane
    schedule = Schedule(layout, leaves, frozen_llrs=is_list, block_size=block, widest=widest)
    operation, size, start = schedule.table[schedule.table[:, 0] < COSET].T
    first = start // block
    steps = np.stack([operation, np.log2(size), first, pack(layout.unfrozen)[first]], axis=1)
    checks = pack(checks_on_codeword(layout))
    return TreeTables(
        words=layout.length // block,
        step_count=len(steps),
        check_count=len(checks),
        steps=steps,
        checks=checks,
        dynamic_before=dynamic.searchsorted(np.arange(layout.length + 1 if len(dynamic) else 0)),
        dynamic_rows=pack(_on_decided_words(layout.dynamic.rows, dynamic)),
        dynamic_patterns=pack(np.arange(WORD) & ~dynamic[:, None] == 0),
    )


def graph_tables(layout: Layout, orders: np.ndarray, known: np.ndarray) -> GraphTables:
    """From the graphs' `orders` `[graphs, length]` and `known` bits `[graphs, stages, length]`."""
    checks = pack(checks_on_codeword(layout).T)[orders].transpose(0, 2, 1)
    return GraphTables(len(orders), checks.shape[1], orders, pack(known.transpose(0, 2, 1)), checks)


def _on_decided_words(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Forms on u, as forms on the words of the subtrees that are finished at each position.

    Those subtrees have the sizes of the position's binary digits, so a stage of the transform
    applies to the pairs that lie in a node before the position.
    """
    rows, length = rows.copy(), rows.shape[1]
    for stage in range(length.bit_length() - 1):
        pairs = rows.reshape(len(rows), length >> (stage + 1), 2, 1 << stage)
        finished = np.arange(pairs.shape[1]) < positions[:, None] >> (stage + 1)
        pairs[:, :, 1] ^= pairs[:, :, 0] & finished[:, :, None]
    return rows
