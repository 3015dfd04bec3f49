"""Programs of XORs on frames of bits, with 64 frames in each word."""

import numpy as np

from torchpolar.algebra.xor_program import XorProgram
from torchpolar.runtime.jit import compiled
from torchpolar.runtime.threads import for_each_slice
from torchpolar.runtime.vector import Array

_FRAMES = 64


@compiled
def run_steps(bits: Array, out: Array, steps: Array, outputs: Array, values: Array) -> None:
    """`values` has the inputs, the steps' results, a 0, and room to gather the outputs."""
    inputs = bits.shape[1]
    gathered = values[inputs + len(steps) + 1 :]
    for first in range(0, len(bits), _FRAMES):
        frames = min(_FRAMES, len(bits) - first)
        for index in range(inputs):
            values[index] = 0
        for frame in range(frames):
            row = bits[first + frame]
            for index in range(inputs):
                values[index] |= np.int64(row[index]) << frame
        for step in range(len(steps)):
            values[inputs + step] = values[steps[step, 0]] ^ values[steps[step, 1]]
        for index in range(len(outputs)):
            gathered[index] = values[outputs[index]]
        for frame in range(frames):
            row = out[first + frame]
            for index in range(len(outputs)):
                row[index] = gathered[index] >> frame & 1


class BitProgram:
    """A program as the kernel's tables. It takes int8 bits `[frames, inputs]`."""

    def __init__(self, program: XorProgram) -> None:
        self._inputs, self._zero = program.inputs, program.inputs + program.xors
        self._steps = np.array(program.steps, np.uint32).reshape(-1, 2)
        outputs = [self._zero if output is None else output for output in program.outputs]
        self._outputs = np.array(outputs, np.uint32)

    def __call__(self, bits: np.ndarray) -> np.ndarray:
        assert bits.shape[1:] == (self._inputs,)
        out = np.empty((len(bits), len(self._outputs)), np.int8)

        def run(part: slice) -> None:
            values = np.zeros(self._zero + 1 + len(self._outputs), np.int64)
            run_steps(bits[part], out[part], self._steps, self._outputs, values)

        least = _FRAMES * max(1, 2**14 // (1 + len(self._outputs)))
        for_each_slice(run, len(bits), least, 64 * least)
        return out
