"""The command line. A command imports what it needs when it runs, so `--help` loads no torch."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from jsonargparse import ArgumentParser, set_loader
from yaml import YAMLError

import torchpolar
from torchpolar.cli import (
    convert,
    decode,
    design,
    encode,
    imports,
    info,
    plot,
    protect,
    repair,
    selftest,
    simulate,
    train,
    verify,
)
from torchpolar.formats.yaml_file import parse_yaml

_COMMANDS: dict[str, Any] = {
    "design": design,
    "info": info,
    "convert": convert,
    "encode": encode,
    "decode": decode,
    "simulate": simulate,
    "plot": plot,
    "train": train,
    "protect": protect,
    "verify": verify,
    "repair": repair,
    "selftest": selftest,
}


class _Parser(ArgumentParser):
    def error(self, message: str, ex: Exception | None = None) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _warning_line(message: Warning | str, *_where: Any, **_more: Any) -> str:
    return f"torchpolar: warning: {' '.join(str(message).split())}\n"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gives one line and the status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # as stderr, for a console without UTF-8
    warnings.formatwarning = _warning_line
    set_loader("yaml", parse_yaml, exceptions=(YAMLError,))
    parser = _Parser(
        prog="torchpolar",
        description="Design, run and simulate polar codes, train decoders, and protect files.",
        version=torchpolar.__version__,
    )
    commands = parser.add_subcommands(dest="command")
    for name, command in _COMMANDS.items():
        options = _Parser(description=command.__doc__)
        command.add_arguments(options)
        options.add_argument("--import", metavar="MODULE", help=imports.HELP)
        commands.add_subcommand(name, options, help=command.__doc__)
    try:
        words = imports.without_imports(list(sys.argv[1:] if argv is None else argv))
        status = None
        if words[:1] == ["train"]:
            train.run(words[1:])
        else:
            args = parser.parse_args(words)
            status = _COMMANDS[args.command].run(args[args.command])
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return 141
    except (ValueError, TypeError, OSError, MemoryError) as error:
        named = isinstance(error, OSError) and error.filename
        cause = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore[union-attr]
        print("torchpolar: error:", *cause.split(), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("torchpolar: interrupted", file=sys.stderr)
        return 130
    return status or 0
