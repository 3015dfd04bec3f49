"""Codes as versioned JSON."""

from typing import Any

from torchpolar.codes.table import code_from_dict
from torchpolar.codes.value import CodeValue
from torchpolar.formats.decoder_file import SUFFIX, load_decoder, pretrained_names
from torchpolar.runtime.files import PathLike, blame, read_document, write_document

VERSION = 1


def save_code(code: CodeValue, path: PathLike) -> None:
    """Write a code to a JSON file, atomically."""
    if not isinstance(code, CodeValue):
        raise TypeError(
            f"code must be a PolarCode, LinearCode or ReedSolomon, got {type(code).__name__}"
        )
    write_document(path, "code", VERSION, code.to_dict())


def load_code(path: PathLike) -> Any:
    """Read a code that `save_code` or `torchpolar design` wrote, or that of a stored decoder."""
    if (isinstance(path, str) and path in pretrained_names()) or str(path).endswith(SUFFIX):
        return load_decoder(path).code
    fields = read_document(path, "code", VERSION)
    with blame(path):
        return code_from_dict(fields)
