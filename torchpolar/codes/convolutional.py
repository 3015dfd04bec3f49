"""Convolutional codes with one input."""

import functools
import math
import reprlib
from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from torchpolar.algebra import gf2
from torchpolar.algebra.field import remainder
from torchpolar.algebra.matrices import inverse
from torchpolar.codes.structured import StructuredCode, check_length, stored_arguments
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import on_device
from torchpolar.runtime.files import Fields

MAX_MEMORY, MAX_GENERATORS = 20, 8
TERMINATIONS = ("terminated", "tail-biting", "truncated")


class ConvolutionalCode(StructuredCode):
    """The outputs of a shift register, all of one step and then all of the next.

    A polynomial is an integer such as 0o171, or its octal digits as text. Of its `memory` + 1
    bits, the highest taps the newest bit of the register.

    Args:
        k: Message bits.
        generators: A polynomial for each output, up to 8, of a memory up to 20.
        feedback: The denominator of a recursive code. A generator equal to it is systematic.
        termination: "terminated" adds `memory` steps that empty the register. "tail-biting" starts
            it in the state where it will end. "truncated" starts it empty and stops at once.
        puncturing: A pattern, repeated over all outputs in order, with 1 for each that is sent.

    >>> ConvolutionalCode(3, (0o7, 0o5)).encode(torch.tensor([1, 0, 0]))
    tensor([1, 1, 1, 0, 1, 1, 0, 0, 0, 0])
    """

    generators: tuple[int, ...]
    feedback: int | None
    termination: str
    puncturing: tuple[int, ...]
    memory: int
    _steps: int
    _sent: np.ndarray
    _kept: np.ndarray  # the indices of `_sent`
    _wrap: np.ndarray  # from the last bits of a register that began empty to its true first state

    def __init__(
        self,
        k: int,
        generators: Sequence[int | str] = (0o171, 0o133),
        *,
        feedback: int | str | None = None,
        termination: str = "terminated",
        puncturing: Iterable[int] | None = None,
    ) -> None:
        if isinstance(generators, str) or not isinstance(generators, Sequence):
            raise TypeError(f"generators must be a list, got {reprlib.repr(generators)}")
        arguments.integer("the number of generators", len(generators), 1, MAX_GENERATORS)
        taps = tuple(polynomial("each of generators", one) for one in generators)
        feedback = None if feedback is None else polynomial("feedback", feedback)
        memory = max(*taps, feedback or 0).bit_length() - 1
        if feedback is not None and not feedback >> memory:
            raise ValueError(
                f"feedback must have {memory + 1} bits, like the generators; got {feedback:#o}"
            )
        arguments.choice("termination", termination, TERMINATIONS)
        k = arguments.integer("k", k, max(1, memory * (termination == "tail-biting")))
        steps = k + memory * (termination == "terminated")
        pattern = puncturing_pattern(puncturing)
        sent = repeated(pattern, check_length(steps * len(taps)))
        if sent.sum() < k:
            raise ValueError(f"puncturing leaves {sent.sum()} bits, fewer than k = {k}")
        vars(self).update(generators=taps, feedback=feedback, termination=termination)
        vars(self).update(_steps=steps, _sent=sent, _kept=np.flatnonzero(sent))
        self._define(int(sent.sum()), k, puncturing=pattern, memory=memory)
        if termination == "tail-biting":
            vars(self)["_wrap"] = self._wrapping()

    def _encode(self, bits: Tensor) -> Tensor:
        register, memory = self._divided(bits), self.memory
        if self.termination != "tail-biting":
            register = pad(register, (memory, self._steps - self.k))
        elif self.feedback is None:
            register = torch.cat([register[..., self.k - memory :], register], dim=-1)
        else:
            wrap = on_device(self._wrap, bits.device)
            state = gf2.matmul(register[..., self.k - memory :], wrap)
            register = torch.cat([state, register ^ self._echo(state)], dim=-1)
        outputs = [_tapped(register, taps, memory) for taps in self.generators]
        word = torch.stack(outputs, dim=-1).flatten(-2)
        if self.puncturing == (1,):
            return word
        return word.index_select(-1, on_device(self._kept, bits.device))

    def _divided(self, bits: Tensor) -> Tensor:
        """bits(D) / f(D), by 1 / f(D) = f(D)·f(D²)·f(D⁴)·… over GF(2)."""
        for doubling in range((self.k - 1).bit_length() if self.feedback else 0):
            earlier, bits = bits, bits.clone()
            for delay in range(1, self.memory + 1):
                if (self.feedback or 0) >> (self.memory - delay) & 1 and delay << doubling < self.k:
                    bits[..., delay << doubling :] ^= earlier[..., : -(delay << doubling)]
        return bits

    def _echo(self, state: Tensor) -> Tensor:
        """What enters the register from this first state, oldest bit first, without any input."""
        return self._divided(_tapped(pad(state, (0, self.k)), self.feedback or 0, self.memory))

    def _wrapping(self) -> np.ndarray:
        if not _coprime_to_cycle(functools.reduce(_gcd, self.generators), self.k):
            raise ValueError(
                f"these generators are catastrophic: with tail-biting and k = {self.k}, two "
                "messages share a codeword"
            )
        units = torch.eye(self.memory, dtype=torch.int8)
        left = self._echo(units)[:, self.k - self.memory :]
        try:
            return inverse("the map", (units ^ left).numpy())
        except ValueError:
            raise ValueError(
                f"feedback {self.feedback:#o} has a period that fits k = {self.k}, so most "
                "messages have no tail-biting state; choose another k"
            ) from None

    def to_dict(self) -> Fields:
        """The code as plain data, for JSON or a checkpoint."""
        return {
            "type": "convolutional",
            "k": self.k,
            "generators": [f"{taps:o}" for taps in self.generators],
            "feedback": self.feedback and f"{self.feedback:o}",
            "termination": self.termination,
            "puncturing": list(self.puncturing),
        }

    @classmethod
    def from_dict(cls, fields: Fields) -> "ConvolutionalCode":
        """The inverse of `to_dict`."""
        optional = {"feedback", "termination", "puncturing"}
        given = stored_arguments("convolutional", fields, {"k", "generators"}, optional)
        return cls(**with_octal_text(given))

    def __repr__(self) -> str:
        """It shows the octal digits, so that 171 given for 0o171 comes to light."""
        taps = ", ".join(f"{one:#o}" for one in self.generators)
        return super().__repr__().replace("id=", f"generators=({taps}), id=")


def polynomial(name: str, value: object) -> int:
    if isinstance(value, str):
        try:
            value = int(value, 8)
        except ValueError:
            raise ValueError(f"{name} must be octal digits, got {reprlib.repr(value)}") from None
    return arguments.integer(name, value, 1, 2 ** (MAX_MEMORY + 1) - 1)


def with_octal_text(fields: Fields) -> Fields:
    """Fields from a file, where the number 171 could mean either of two polynomials."""
    for name in ("generators", "feedback", "forward"):
        values = fields.get(name)
        if any(isinstance(one, int) for one in (values if isinstance(values, list) else [values])):
            raise TypeError(f'{name} must be octal digits in quotes, such as "171"')
    return fields


def puncturing_pattern(puncturing: object) -> tuple[int, ...]:
    if not isinstance(puncturing, Iterable | None):
        raise TypeError(f"puncturing must be a list of 0 and 1, got {reprlib.repr(puncturing)}")
    given = [1] if puncturing is None else puncturing
    pattern = tuple(arguments.integer("each of puncturing", bit, 0, 1) for bit in given)
    if not any(pattern):
        raise ValueError("puncturing must send some bits, by a 1")
    return (1,) if all(pattern) else pattern


def repeated(pattern: tuple[int, ...], length: int) -> np.ndarray:
    return np.tile(np.array(pattern, bool), math.ceil(length / len(pattern)))[:length]


def _tapped(register: Tensor, taps: int, memory: int) -> Tensor:
    """The XOR of the taps in each window of `memory` + 1 bits."""
    steps = register.shape[-1] - memory
    windows = (register[..., bit : bit + steps] for bit in range(memory + 1) if taps >> bit & 1)
    return functools.reduce(torch.bitwise_xor, windows, torch.zeros_like(register[..., :steps]))


def _gcd(a: int, b: int) -> int:
    """Of two polynomials over GF(2)."""
    while b:
        a, b = b, remainder(a, b)
    return a


def _coprime_to_cycle(divisor: int, length: int) -> bool:
    """Whether a polynomial has no factor in common with D^length + 1."""
    power = 1
    for digit in f"{length:b}":  # squaring spreads the coefficients, as if they were in base 4
        power = remainder(int(f"{power:b}", 4) << int(digit), divisor)
    return _gcd(divisor, power ^ 1) == 1
