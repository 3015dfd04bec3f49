"""Arguments that several commands share."""

from pathlib import Path
from typing import Any

from jsonargparse import ArgumentParser, Namespace

import torchpolar as tp

_FORMATS = ["npy", "f32", "text"]


def add_frame_files(parser: ArgumentParser, reads: str, writes: str) -> None:
    parser.add_argument("code", help="the code file")
    parser.add_argument("input", help=f"{reads}: .npy, .f32, .txt, or - for standard input")
    parser.add_argument("-o", "--out", default="-", help=f"{writes}; - is standard output")
    parser.add_argument("--input-format", choices=_FORMATS, help="overrides the extension")
    parser.add_argument("--output-format", choices=_FORMATS, help="overrides the extension")


def add_shards(parser: ArgumentParser) -> None:
    parser.add_argument("folder", help="the shards, under any names")
    parser.add_argument("--sha256", help="the file's hash or its start, if there are several files")


def open_frame_command(args: Namespace) -> Any:
    """The code of `encode` or `decode`, once it is clear that the output destroys no input."""
    from torchpolar.formats.code_file import load_code

    code = load_code(args.code)
    if code.k == 0:
        raise ValueError(f"{args.code} has k = 0, so it carries no message")
    for source in (args.code, args.input):
        if "-" not in (args.out, source) and Path(args.out).resolve() == Path(source).resolve():
            raise ValueError(f"the output would replace the input {source}; choose another -o")
    return code


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of the options that the user set."""
    return {
        name: args[name] for name in names if args[name] is not None and args[name] is not False
    }


def symbol_order(code: Any) -> int:
    """How many values a position of the code takes."""
    return code.field.order if isinstance(code, tp.ReedSolomon) else 2
