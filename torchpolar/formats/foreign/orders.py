"""Files that rank the subchannels: AFF3CT's .pc, bare reliability sequences, and scores."""

from pathlib import Path

import numpy as np

from torchpolar.algebra.crc import CRC
from torchpolar.codes.polar import MAX_LENGTH, PolarCode, check_length
from torchpolar.codes.value import CodeValue
from torchpolar.construction.patterns import bit_reversal
from torchpolar.formats.foreign import arrays, numbering
from torchpolar.formats.foreign.arrays import Source
from torchpolar.formats.foreign.tokens import Tokens, as_lines
from torchpolar.reliability.sequences import polarization_weights
from torchpolar.runtime import arguments


def read_pc(
    source: Source,
    *,
    k: int | None = None,
    n: int | None = None,
    crc: str | int | CRC | None = None,
    systematic: bool = False,
) -> PolarCode:
    """The length, a channel and its noise, then the indices, best first."""
    tokens = Tokens(source.data)
    length = tokens.integer("the length", 2, MAX_LENGTH)
    if tokens.word("the channel").isdecimal():
        raise tokens.error("a channel such as awgn, or *, must follow the length")
    tokens.word("the noise")
    order = tokens.distinct("an index", length, length)
    tokens.finish()
    return _best_of(source, np.argsort(order[::-1]), k, n, crc, systematic)


def write_pc(code: CodeValue, path: Path) -> bytes:
    return as_lines(code.n, "awgn", "*", _order_of(code, "a .pc file")[::-1].tolist())


def read_order(
    source: Source,
    *,
    k: int | None = None,
    n: int | None = None,
    crc: str | int | CRC | None = None,
    systematic: bool = False,
    base: int | None = None,
    best_first: bool | None = None,
    bit_reversed: bool | None = None,
    as_ranks: bool = False,
) -> PolarCode:
    """All the indices in order of reliability; or, `as_ranks`, each index's place in that order."""
    values = source.whole(source.listed())
    length = check_length(len(values), "the number of entries")
    values = numbering.from_zero(values, length, base)
    ranks = numbering.in_natural_order(
        _worst_first(values if as_ranks else np.argsort(values), best_first), bit_reversed
    )
    return _best_of(source, ranks, k, n, crc, systematic)


def read_scores(
    source: Source,
    *,
    k: int | None = None,
    n: int | None = None,
    crc: str | int | CRC | None = None,
    systematic: bool = False,
    best: str | None = None,
    bit_reversed: bool | None = None,
) -> PolarCode:
    """A number for each index, such as its error probability or its capacity."""
    rows = source.listed(width=1)
    scores = np.concatenate([row for _, row in rows])
    if 1 < len(rows) < len(scores):
        raise ValueError("scores must fill one row or one column, after any column of indices")
    check_length(len(scores), "the number of scores")
    if np.isnan(scores).any():
        raise ValueError(f"the score of index {np.isnan(scores).argmax()} is NaN")
    if best is None:
        raise ValueError(
            'it holds a score for each subchannel; give best="lowest" for error probabilities, '
            'or best="highest" for capacities or mean LLRs'
        )
    sign = -1 if arguments.choice("best=", best, ("lowest", "highest")) == "lowest" else 1
    ranks = np.unique(sign * scores.astype(float), return_inverse=True)[1]
    return _best_of(source, numbering.in_natural_order(ranks, bit_reversed), k, n, crc, systematic)


def write_order(code: CodeValue, path: Path, *, base: int = 0) -> bytes:
    order = _order_of(code, "an order") + arguments.integer("base=", base, 0, 1)
    return arrays.as_bytes(path, "order", order)


def is_order(values: np.ndarray) -> bool:
    """Whether a file of unknown content is an order. One that looks more like ranks is refused."""
    places, length = values - values.min(), len(values)
    if values.min() > 1 or length.bit_count() != 1 or (np.sort(places) != np.arange(length)).any():
        return False
    if length > 4 and (abs(np.diff(values)) == 1).all():
        return False  # these number rows: no channel makes index 4 better than index 3
    mirror = bit_reversal(length)

    def fit(ranks: np.ndarray) -> float:
        centred = ranks - (length - 1) / 2
        return max(abs(numbering.plausibility(one)) for one in (centred, centred[mirror]))

    if fit(places) > fit(np.argsort(places)) * (1 + 1e-12):
        raise ValueError(
            'it looks like the rank of each index; give format="ranks", or format="order" if it '
            "lists the indices by reliability"
        )
    return True


def _worst_first(ranks: np.ndarray, best_first: bool | None) -> np.ndarray:
    """Index 0 is the worst of any polar code and the last the best, which tells the direction."""
    last = len(ranks) - 1
    if best_first is None:
        if {ranks[0], ranks[-1]} != {0, last}:
            raise ValueError(
                "it does not run between the first index and the last, so its direction is "
                "unknown; give best_first=True or best_first=False"
            )
        best_first = bool(ranks[0] == last)
    return last - ranks if arguments.flag("best_first=", best_first) else ranks


def _best_of(
    source: Source,
    ranks: np.ndarray,
    k: int | None,
    n: int | None,
    crc: str | int | CRC | None,
    systematic: bool,
) -> PolarCode:
    if k is None:
        raise ValueError("it holds only an order of reliability; give the dimension with k=")
    n = len(ranks) if n is None else arguments.integer("n=", n, 2, len(ranks))
    checks = 0 if crc is None else CRC.parse(crc).length
    k = arguments.integer("k=", k, 0, check_length(n) - checks)
    order, frozen = np.lexsort([polarization_weights(n), ranks[:n]]), n - k - checks
    if numbering.is_inverted(ranks):
        source.doubt("this reading freezes the best subchannels; check which end is the best")
    elif 0 < frozen < n and ranks[order[frozen - 1]] == ranks[order[frozen]]:
        source.doubt("equal scores leave the set open, so polarization weights decide among them")
    return PolarCode(n, order[frozen:], crc=crc, systematic=systematic)


def _order_of(code: CodeValue, what: str) -> np.ndarray:
    """Worst first: the frozen set and then the others, each by polarization weight."""
    unfrozen = numbering.unfrozen_of(code, what)
    return np.lexsort([polarization_weights(len(unfrozen)), unfrozen])
