"""What the binary codes share that are given by an encoder instead of a matrix."""

import hashlib
import json

import torch
from torch import Tensor

from torchpolar.algebra import gf2
from torchpolar.algebra.matrices import MAX_SIDE, null_space
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.codes.value import CodeValue, MatrixCode
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import (
    as_bits,
    at_least_float32,
    is_plain_cpu,
    like_input,
    wants_gradient,
)
from torchpolar.runtime.files import Fields, check_fields
from torchpolar.runtime.typing import ArrayT

MAX_LENGTH, _MAX_DEPTH = 2**22, 6
PARTS = {"code", "first", "second", "outer", "inner", "rows", "columns", "component"}
"""The arguments of constructions that are codes themselves."""


class StructuredCode(CodeValue):
    """A subclass gives `_encode`, `to_dict` and `from_dict`, and ends `__init__` with `_define`."""

    _sizes: tuple[int, int]

    def _define(self, n: int, k: int, **attributes: object) -> None:
        vars(self).update(attributes, _sizes=(check_length(n), k))
        vars(self)["_digest"] = hashlib.sha256(json.dumps(self.to_dict()).encode()).hexdigest()

    def _encode(self, bits: Tensor) -> Tensor:
        """int8 `[..., k]` to int8 `[..., n]`."""
        raise NotImplementedError

    @property
    def n(self) -> int:
        """The number of transmitted bits."""
        return self._sizes[0]

    @property
    def k(self) -> int:
        """The number of message bits."""
        return self._sizes[1]

    @property
    def generator_matrix(self) -> Tensor:
        """The int8 matrix G, `[k, n]`, with `encode(message) = message·G` modulo 2."""
        return self._generator(torch.device("cpu"))

    @property
    def parity_check_matrix(self) -> Tensor:
        """An int8 matrix H, `[n − k, n]`, for n up to 8192."""
        arguments.integer("the length of a code with a parity_check_matrix", self.n, 1, MAX_SIDE)
        return torch.from_numpy(null_space(self.generator_matrix.numpy()))

    def encode(self, message: ArrayT) -> ArrayT:
        """Messages `[..., k]` to codewords `[..., n]`, with the dtypes of `PolarCode.encode`."""
        bits = as_bits("message", message, self.k)
        if not bits.is_floating_point() or (
            is_plain_cpu(bits) and not wants_gradient(bits) and not bits.frac().any()
        ):
            return like_input(self._encode(bits.to(torch.int8)).to(bits.dtype), message)
        signs = gf2.sign_products(1 - 2 * at_least_float32(bits), self._generator(bits.device))
        return like_input(((1 - signs) / 2).to(bits.dtype), message)

    def _generator(self, device: torch.device) -> Tensor:
        gf2.check_matrix_size("the generator matrix", self.k, self.n)
        return self._encode(torch.eye(self.k, dtype=torch.int8, device=device))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n={self.n}, k={self.k}, id={self._digest[:8]})"


def check_length(n: int) -> int:
    return arguments.integer("the code's length", n, 1, MAX_LENGTH)


def stored_arguments(kind: str, fields: Fields, required: set[str], optional: set[str]) -> Fields:
    """The fields of a stored code of this type, without the type, and with its parts built."""
    from torchpolar.codes.registry import code_from_dict  # which imports the callers

    check_fields(f"a {kind} code", fields, {"type", *required}, optional)
    arguments.choice("type", fields["type"], [kind])
    check_nesting(fields)
    return {
        name: code_from_dict(value) if name in PARTS and isinstance(value, dict) else value
        for name, value in fields.items()
        if name != "type"
    }


def check_nesting(fields: object, depth: int = 0) -> None:
    """Refuse a file whose codes hold codes without end, as YAML's aliases can."""
    if isinstance(fields, dict):
        arguments.integer("the depth of codes within codes", depth, 0, _MAX_DEPTH)
        for name in PARTS & fields.keys():
            check_nesting(fields[name], depth + 1)


def binary_part(name: str, code: MatrixCode) -> MatrixCode:
    """`code`, if it can be a part of another."""
    if not isinstance(code, CodeValue) or isinstance(code, ReedSolomon):
        raise TypeError(f"{name} must be one of our binary codes, got {type(code).__name__}")
    arguments.integer(f"{name}.k", code.k, 1)
    return code
