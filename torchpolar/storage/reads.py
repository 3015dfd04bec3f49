"""Choosing the parity checks that rebuild lost blocks from the fewest others."""

import numpy as np

from torchpolar.algebra.words import from_words, to_words

_LISTED_ROWS = 17  # whose 2^17 sums are listed at a time
_ROUND_SUMS = 2**21  # fewer rows are listed together where rules and rows are many
_STARTS = 4


def fewest_reads(rules: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """Add sums of `spare` rows to the binary `rules`, so that few columns hold a one.

    It tries every way if rules times spare rows is at most 17. Otherwise it gives each rule in
    turn its best sum, until none improves.
    """
    packed, additions = to_words(rules), to_words(spare)
    size = min(_LISTED_ROWS, max(4, (_ROUND_SUMS // (1 + len(rules) * len(spare))).bit_length()))
    groups = [additions[at : at + size] for at in range(0, len(spare), size)]
    if not groups:
        return rules
    spans = [_span(group) for group in groups]
    if len(rules) * len(spare) <= _LISTED_ROWS:
        best = _best_of_all(packed, spans[0])
    else:
        orders = [np.roll(np.arange(len(rules)), at) for at in range(min(len(rules), _STARTS))]
        found = [_descend(packed.copy(), spans, order) for order in orders]
        best = min(found, key=lambda rows: int(_ones(np.bitwise_or.reduce(rows)[:, None])[0]))
    return from_words(best, rules.shape[1])


def _span(rows: np.ndarray) -> np.ndarray:
    """Every sum of the rows, one a column, from 0 on."""
    sums = np.zeros((rows.shape[1], 1), np.uint64)
    for row in rows:
        sums = np.hstack([sums, sums ^ row[:, None]])
    return sums


def _ones(columns: np.ndarray) -> np.ndarray:
    return np.bitwise_count(columns).sum(0, dtype=np.int32)


def _best_of_all(rules: np.ndarray, span: np.ndarray) -> np.ndarray:
    touched = np.zeros((len(span), 1), np.uint64)
    for rule in rules:
        touched = (touched[:, :, None] | (span ^ rule[:, None])[:, None]).reshape(len(span), -1)
    chosen = np.unravel_index(_ones(touched).argmin(), [span.shape[1]] * len(rules))
    return rules ^ span[:, list(chosen)].T


def _descend(rules: np.ndarray, spans: list[np.ndarray], order: np.ndarray) -> np.ndarray:
    """On the first round, a rule heeds only those before it."""
    settled, improved = np.zeros(len(rules), bool), True
    while improved:
        improved = not settled.all()
        for index in order:
            settled[index] = False
            others = np.bitwise_or.reduce(rules[settled], axis=0)
            for span in spans:
                chosen = _ones((span ^ rules[index, :, None]) | others[:, None]).argmin()
                rules[index] ^= span[:, chosen]
                improved |= bool(chosen)
            settled[index] = True
    return rules
