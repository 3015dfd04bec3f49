"""The numbers of torch's CPU generator, drawn in bulk, which is several times as fast."""

import numpy as np

from torchpolar.runtime.jit import compiled
from torchpolar.runtime.vector import Array

STATE_WORDS, _MIDDLE = 624, 397


@compiled
def _twist(states: Array, words: Array) -> None:
    """MT19937 (Matsumoto and Nishimura, 1998). A word of torch's is the second of two outputs."""
    for at in range(len(states) - STATE_WORDS):
        mixed = np.uint32(states[at] & 0x80000000 | states[at + 1] & 0x7FFFFFFF)
        states[at + STATE_WORDS] = states[at + _MIDDLE] ^ mixed >> 1 ^ -(mixed & 1) & 0x9908B0DF
    for at in range(len(words)):
        word = states[STATE_WORDS + 2 * at + 1]
        word = np.uint32(word ^ word >> 11)
        word = np.uint32(word ^ word << 7 & 0x9D2C5680)
        word = np.uint32(word ^ word << 15 & 0xEFC60000)
        words[at] = word ^ word >> 18


def first_words(state: np.ndarray, count: int) -> np.ndarray:
    """`torch.randint(2**32, (count,))` as uint32, from a generator just given this state."""
    states, words = np.empty(STATE_WORDS + 2 * count, np.uint32), np.empty(count, np.uint32)
    states[:STATE_WORDS] = state
    _twist(states, words)
    return words
