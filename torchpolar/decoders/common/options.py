"""Options that decoders of several families declare alike."""

from typing import Annotated, TypeAlias

from torchpolar.runtime import arguments
from torchpolar.runtime.declared import Option, assignable, fixed

MAX_ITERATIONS = 10_000
ITERATIONS, SCALE = (arguments.integer, 1, MAX_ITERATIONS), (arguments.real, 1e-3, 2)
CODE = Option(stored=False)

CheckNode: TypeAlias = Annotated[str, fixed(arguments.choice, ("minsum", "exact"))]
Iterations: TypeAlias = Annotated[int, fixed(*ITERATIONS)]
FirstWeight: TypeAlias = Annotated[float, fixed(*SCALE)]
Scale: TypeAlias = Annotated[float, assignable(*SCALE)]
Offset: TypeAlias = Annotated[float, assignable(arguments.real, 0, 1e6)]
EarlyStop: TypeAlias = Annotated[bool, assignable(arguments.flag)]
