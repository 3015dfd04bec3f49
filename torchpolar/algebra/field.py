"""The fields GF(2^m)."""

import dataclasses
import functools
from typing import Any, TypeAlias, TypeVar

import numpy as np
import torch
from torch import Tensor

from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import as_tensor, on_device
from torchpolar.runtime.files import Fields, check_fields

# By degree from 2 on: the defaults of MATLAB and of galois's BCH and Reed–Solomon codes.
_POLYNOMIALS = [0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B]
_POLYNOMIALS += [0x4443, 0x8003, 0x1100B]


_Integers: TypeAlias = int | Tensor | np.ndarray
_IntegersT = TypeVar("_IntegersT", int, Tensor, np.ndarray)


@dataclasses.dataclass(frozen=True, init=False)
class GF:
    """The field of 2^m elements, each an integer whose bits are a polynomial's coefficients.

    Addition is XOR. The other operations take integers, tensors or arrays, and broadcast.

    Args:
        order: A power of two from 4 to 2^16.
        poly: An irreducible polynomial of degree m with its leading term, such as 0x11D.
        primitive_element: α, whose powers are all the non-zero elements. By default the least.

    >>> field = GF(16)
    >>> hex(field.poly), field.multiply(2, 9), field.inverse(torch.tensor([1, 2]))
    ('0x13', 1, tensor([1, 9], dtype=torch.int32))
    """

    order: int
    poly: int
    primitive_element: int

    def __init__(
        self, order: int, poly: int | None = None, primitive_element: int | None = None
    ) -> None:
        order = arguments.integer("order", order, 4, 2**16)
        if order & (order - 1):
            raise ValueError(f"order must be a power of two, got {order}")
        poly = _POLYNOMIALS[order.bit_length() - 3] if poly is None else poly
        poly = arguments.integer("poly, with its leading term,", poly, order, 2 * order - 1)
        if any(
            remainder(poly, factor) == 0
            for factor in range(2, 2 << (order.bit_length() // 2))
            if factor < order
        ):
            raise ValueError(f"poly must be irreducible, got {poly:#x}")
        if primitive_element is None:
            primitive_element = next(
                a for a in range(2, order) if len(_powers(poly, a)) == order - 1
            )
        alpha = arguments.integer("primitive_element", primitive_element, 1, order - 1)
        if (cycle := len(_powers(poly, alpha))) != order - 1:
            raise ValueError(f"primitive_element must have order {order - 1}; {alpha} has {cycle}")
        vars(self).update(order=order, poly=poly, primitive_element=alpha)

    @classmethod
    def from_dict(cls, fields: Fields) -> "GF":
        """A field from its stored arguments."""
        check_fields("field", fields, {"order"}, {"poly", "primitive_element"})
        return cls(**fields)

    @property
    def degree(self) -> int:
        """m, the bits of an element."""
        return self.order.bit_length() - 1

    def exp(self, exponent: _IntegersT) -> _IntegersT:
        """α to any integer power."""
        return _like(self._exp(_integers("exponent", exponent)), exponent)

    def log(self, a: _IntegersT) -> _IntegersT:
        """The exponent, from 0 to order − 2, at which α is the non-zero element `a`."""
        return _like(self._log(self._elements("a", a, least=1)), a)

    def multiply(self, a: _Integers, b: _Integers) -> Any:
        """a·b."""
        x, y = self._elements("a", a), self._elements("b", b)
        return _like(self._exp(self._log(x) + self._log(y)) * ((x != 0) & (y != 0)), a, b)

    def inverse(self, a: _IntegersT) -> _IntegersT:
        """1/a."""
        return _like(self._exp(-self._log(self._elements("a", a, least=1))), a)

    def power(self, a: _Integers, exponent: _Integers) -> Any:
        """a to a power that is not negative, with 0^0 = 1."""
        x, e = self._elements("a", a), _integers("exponent", exponent)
        if (e < 0).any():
            raise ValueError("exponent must not be negative; take the inverse first")
        return _like(
            self._exp(self._log(x) * (e % (self.order - 1))) * ((x != 0) | (e == 0)), a, exponent
        )

    def _elements(self, name: str, value: object, least: int = 0) -> Tensor:
        tensor = _integers(name, value)
        for extreme in tensor.aminmax() if tensor.numel() else ():
            arguments.integer(name, extreme, least, self.order - 1)
        return tensor

    def _exp(self, exponent: Tensor) -> Tensor:
        table = on_device(_powers(self.poly, self.primitive_element), exponent.device)
        return table[exponent % (self.order - 1)]

    def _log(self, elements: Tensor) -> Tensor:
        return torch.as_tensor(
            _logarithms(self.poly, self.primitive_element), device=elements.device
        )[elements]


def remainder(dividend: int, divisor: int) -> int:
    """Of polynomials over GF(2), written as integers."""
    while (excess := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << excess
    return dividend


@functools.lru_cache(maxsize=64)
def _powers(poly: int, element: int) -> np.ndarray:
    """1, element, element², … up to where they repeat."""
    order = 1 << (poly.bit_length() - 1)
    products = np.zeros(1, np.int64)
    while len(products) < order:  # multiplying by an element is linear in the bits
        products = np.concatenate([products, products ^ remainder(element * len(products), poly)])
    powers, times_element = [1], products.tolist()
    while (following := times_element[powers[-1]]) != 1:
        powers.append(following)
    return np.array(powers, np.int64)


@functools.lru_cache(maxsize=64)
def _logarithms(poly: int, element: int) -> np.ndarray:
    return np.concatenate([[0], np.argsort(_powers(poly, element))])


def _integers(name: str, value: object) -> Tensor:
    if isinstance(value, Tensor | np.ndarray):
        tensor = as_tensor(name, value)
        if tensor.is_floating_point() or tensor.is_complex():
            raise TypeError(f"{name} must hold integers, got {tensor.dtype}")
        return tensor.long()
    return torch.tensor(arguments.integer(name, value, -(2**62), 2**62))


def _like(result: Tensor, *given: _Integers) -> Any:
    """An int32 tensor or array if an input was one, else an int."""
    if any(isinstance(one, Tensor) for one in given):
        return result.int()
    return (
        result.int().numpy() if any(isinstance(one, np.ndarray) for one in given) else int(result)
    )
