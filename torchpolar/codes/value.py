"""What a code must have, and what makes one of ours an immutable, hashable value."""

from typing import Any, Protocol, Self

from torch import Tensor

from torchpolar.runtime.files import Fields
from torchpolar.runtime.typing import Matrix


class Code(Protocol):
    """What the simulator needs of a code, which may be a user's own."""

    @property
    def n(self) -> int: ...
    @property
    def k(self) -> int: ...
    def encode(self, message: Any, /) -> Any: ...


class Generated(Protocol):
    """A binary linear code by its generator, which may be a user's own."""

    @property
    def n(self) -> int: ...
    @property
    def k(self) -> int: ...
    @property
    def generator_matrix(self) -> Matrix: ...


class MatrixCode(Code, Protocol):
    """One of our linear codes."""

    @property
    def generator_matrix(self) -> Tensor: ...
    @property
    def parity_check_matrix(self) -> Tensor: ...
    def to_dict(self) -> Fields: ...


class CodeValue:
    """A subclass sets `_digest`, a hash of its definition, through `vars(self)`."""

    _digest: str

    @property
    def n(self) -> int:
        raise NotImplementedError

    @property
    def k(self) -> int:
        raise NotImplementedError

    @property
    def rate(self) -> float:
        """k / n."""
        return self.k / self.n

    def to_dict(self) -> Fields:
        raise NotImplementedError

    @classmethod
    def from_dict(cls, fields: Fields) -> Self:
        raise NotImplementedError

    def __reduce__(self) -> tuple[object, ...]:
        return type(self).from_dict, (self.to_dict(),)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            f"a {type(self).__name__} is immutable; build a new one to change {name}"
        )

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, CodeValue) else NotImplemented

    def __hash__(self) -> int:
        return int(self._digest[:15], 16)
