"""`--import MODULE`, by which a script registers its decoders and rules with any command."""

import argparse
import importlib
import sys
from pathlib import Path

HELP = "a module or .py file to import first, which registers your decoders; may be repeated"


def without_imports(words: list[str]) -> list[str]:
    """Import what the words name, and return the others."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--import", action="append", default=[], dest="modules")
    try:
        found, others = parser.parse_known_args(words)
    except argparse.ArgumentError as error:
        raise ValueError(str(error)) from None
    for given in found.modules:
        is_file = given.endswith(".py")
        folder, name = (Path(given).parent, Path(given).stem) if is_file else (Path(), given)
        sys.path.insert(0, str(folder.resolve()))
        try:
            importlib.import_module(name)
        except (ImportError, SyntaxError) as error:
            raise ValueError(f"--import {given}: {error}") from None
    return others if found.modules else words
