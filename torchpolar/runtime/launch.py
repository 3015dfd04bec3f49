"""Where Triton can run, and one launch of a kernel."""

import dataclasses
import functools
import importlib.util
from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor


@functools.cache
def has_triton() -> bool:
    return importlib.util.find_spec("triton") is not None


@functools.cache
def is_interpreted() -> bool:
    """Whether TRITON_INTERPRET is set, under which kernels run in NumPy, on any tensor."""
    if not has_triton():
        return False
    import triton

    return bool(triton.knobs.runtime.interpret)


def attempted(check: Callable[[], str | None]) -> str | None:
    """The fault that a kernel's first check finds, which may be that it does not run at all."""
    try:
        return check()
    except torch.OutOfMemoryError:
        raise
    except Exception as error:  # Triton's compiler, its assembler and the driver each have theirs
        cause = (str(error).strip().splitlines() or [""])[-1]
        return f"does not run ({type(error).__name__}: {cause:.200})"


@dataclasses.dataclass(frozen=True)
class Form:
    """Base of the constants that a kernel is compiled for, which it gets as its last argument."""


class Launch(NamedTuple):
    """A kernel, and all that it is called with. Its first argument is a tensor."""

    function: Any
    programs: int
    arguments: tuple[Any, ...]
    form: Form
    options: dict[str, int]

    def run(self) -> None:
        if self.programs:
            first: Tensor = self.arguments[0]
            with torch.cuda.device(first.device if first.is_cuda else -1):
                self.function[self.programs,](*self.arguments, constants(self.form), **self.options)


@functools.cache
def constants(form: Form) -> Form:
    """The compiler wants each field marked as constant, and the interpreter plain numbers."""
    from triton.language import constexpr

    return form if is_interpreted() else type(form)(*map(constexpr, dataclasses.astuple(form)))
