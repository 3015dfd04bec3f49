"""The names by which configs and the command line refer to constructions. Nothing else is run."""

import inspect
from collections.abc import Callable
from typing import Any

from torchpolar.algebra.field import GF
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.construction.algebraic import bch, extended_bch
from torchpolar.construction.ldpc import design_ldpc
from torchpolar.construction.pac import design_pac
from torchpolar.construction.polar import design_polar
from torchpolar.construction.subcode import design_subcode
from torchpolar.runtime import arguments
from torchpolar.runtime.files import check_fields

FAMILIES: dict[str, Callable[..., Any]] = {
    "polar": design_polar,
    "subcode": design_subcode,
    "pac": design_pac,
    "bch": bch,
    "extended-bch": extended_bch,
    "reed-solomon": ReedSolomon,
    "ldpc": design_ldpc,
}


def options_of(family: Any) -> set[str]:
    """The arguments of a family's function."""
    return set(inspect.signature(FAMILIES[arguments.choice("family", family, FAMILIES)]).parameters)


def design(family: str = "polar", **options: Any) -> Any:
    """A code of this family."""
    check_fields(f"a {family} code", options, {"n", "k"}, options_of(family))
    if isinstance(options.get("field"), dict):
        options["field"] = GF.from_dict(options["field"])
    return FAMILIES[family](**options)
