"""Codes as versioned JSON."""

from torchpolar.codes.polar import PolarCode
from torchpolar.runtime.files import PathLike, blame, read_document, write_document

VERSION = 1


def save_code(code: PolarCode, path: PathLike) -> None:
    """Write a code to a JSON file, atomically."""
    if not isinstance(code, PolarCode):
        raise TypeError(f"code must be a PolarCode, got {type(code).__name__}")
    write_document(path, "code", VERSION, code.to_dict())


def load_code(path: PathLike) -> PolarCode:
    """Read a code that `save_code` or `torchpolar design` wrote."""
    fields = read_document(path, "code", VERSION)
    with blame(path):
        return PolarCode.from_dict(fields)
