"""Ordered-statistics decoding of a batch, frame by frame."""

from torchpolar.decoders.linear.ordered.search_jit import (
    Workspace,
    best_word,
    rank_positions,
    search,
)
from torchpolar.runtime.jit import compiled
from torchpolar.runtime.vector import Array


@compiled
def decode_frames(
    channel: Array, rows: Array, both: bool, out: tuple[Array, Array, Array], space: Workspace
) -> None:
    """Fill the packed best words, the two metrics of `search`, and the numbers of candidates."""
    words, metrics, visited = out
    for frame in range(len(channel)):
        rank_positions(channel[frame], space)
        zero, one, visited[frame] = search(rows, channel[frame], both, space)
        metrics[frame, 0], metrics[frame, 1] = zero, one
        for word in range(words.shape[1]):
            words[frame, word] = best_word(space, 1 if one < zero else 0, word)
