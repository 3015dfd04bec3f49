"""Moving a tile of frames between callers' arrays and the lanes of a kernel."""

from torchpolar.decoders.rules_kernel import saturate
from torchpolar.runtime.jit import inline
from torchpolar.runtime.vector import (
    Array,
    Rows,
    advance,
    any_lane,
    lane_count,
    lane_index,
    load,
    set_lane,
    transpose,
    widen,
)


@inline
def load_tile(channel: Array, first: int, frames: int, root: Rows, llr_max: float) -> bool:
    """Put saturated LLRs in `root`, frame `first + i` in lane i. Returns whether any is NaN.

    Lanes past `frames` repeat the last frame.
    """
    length, lanes, wide = channel.shape[1], lane_count(root), widen(root)
    if length < lane_count(wide):
        return _load_short(channel, first, frames, root, llr_max)
    invalid = lane_index(wide) < 0
    for piece in range(length // lane_count(wide)):
        for lane in range(lanes):
            values = load(channel, first + min(lane, frames - 1), piece * lane_count(wide), wide)
            invalid |= values != values
            wide[piece * lanes + lane] = saturate(values, llr_max)
        transpose(advance(root, piece * lanes))
    return any_lane(invalid)


@inline
def _load_short(channel: Array, first: int, frames: int, root: Rows, llr_max: float) -> bool:
    for position in range(channel.shape[1]):
        for lane in range(lane_count(root)):
            set_lane(root, position, lane, channel[first + min(lane, frames - 1), position])
        if any_lane(root[position] != root[position]):
            return True
        root[position] = saturate(root[position], llr_max)
    return False
