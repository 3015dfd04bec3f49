"""What makes a code an immutable, hashable value."""

from typing import Any, Self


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

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self.to_dict(),)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"a {type(self).__name__} is immutable; build a new one to change {name}"
        )

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, CodeValue) else NotImplemented

    def __hash__(self) -> int:
        return int(self._digest[:15], 16)
