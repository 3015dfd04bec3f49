"""Searches for few XORs that compute the columns of a binary matrix `[inputs, outputs]`.

Both number the inputs from 0 and each step's result after them. They return the steps, and for
each output the values that remain to be summed.
"""

from typing import TypeAlias

import numpy as np

from torchpolar.algebra.words import from_words, to_words

Found: TypeAlias = tuple[list[tuple[int, int]], list[list[int]]]
_TARGETS_TRIED = 12  # the nearest ones, which propose the candidates for a step


def shared_pairs(matrix: np.ndarray) -> Found:
    """Paar's rule: name the pair that most outputs hold, until none is held twice.

    Nothing cancels, so an output's steps touch only the inputs that it depends on.
    """
    count, outputs = matrix.shape
    padded = np.pad(matrix.astype(bool), ((0, int(matrix.sum()) // 2), (0, 0)))
    users = to_words(padded)
    # What a value shares with its best partner only falls, so a stale count is an upper bound.
    bounds, steps = padded.sum(1), []
    while count and bounds[first := int(bounds[:count].argmax())] > 1:
        shared = np.bitwise_count(users[:count] & users[first]).sum(1)
        shared[first] = 0
        second = int(shared.argmax())
        if shared[second] == bounds[first]:
            users[count] = users[first] & users[second]
            users[[first, second]] ^= users[count]
            bounds[count], count = shared[second], count + 1
            steps.append((first, second))
        bounds[first] = shared[second]
    left = from_words(users[:count], outputs)
    return steps, [np.flatnonzero(column).tolist() for column in left.T]


def nearest_targets(matrix: np.ndarray) -> Found:
    """After Boyar and Peralta: take the step that brings the most outputs nearer.

    Terms may cancel. It keeps a table of 2^inputs distances: how many known values sum to a form.
    """
    inputs = len(matrix)
    targets = (1 << np.arange(inputs)) @ matrix.astype(np.int64)
    forms = np.arange(1 << inputs)
    distance, known, steps = np.bitwise_count(forms), 1 << np.arange(inputs), []
    while len(waiting := targets[distance[targets] > 1]):
        nearest = waiting[np.argsort(distance[waiting], kind="stable")[:_TARGETS_TRIED]]
        if distance[nearest[0]] == 2:
            form = nearest[0]
        else:
            options = np.concatenate([_shortcuts(one, known, distance) for one in nearest])
            options, before = np.unique(options), distance[waiting].astype(np.int64)
            nearer = distance[options[:, None] ^ waiting] + 1 < before
            form = options[(nearer @ (1 / before)).argmax()]
        first = int((distance[known ^ form] == 1).argmax())
        steps.append((first, int((known == known[first] ^ form).argmax())))
        known = np.append(known, form)
        np.minimum(distance, distance[forms ^ form] + 1, out=distance)
    return steps, [np.flatnonzero(known == target).tolist() for target in targets]


def _shortcuts(target: int, known: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """The sums of two known values that lie on a shortest way to `target`."""
    useful = known[distance[known ^ target] < distance[target]]
    sums = (useful[:, None] ^ useful).ravel()
    return sums[distance[sums ^ target] + 2 == distance[target]]
