"""Restore a file from its shards, or write the lost shards again."""

from jsonargparse import ArgumentParser, Namespace

import torchpolar as tp
from torchpolar.cli.options import add_shards, given


def add_arguments(parser: ArgumentParser) -> None:
    add_shards(parser)
    parser.add_argument("-o", "--out", help="the file to write")
    parser.add_argument("--rewrite", action="store_true", help="mend missing and damaged shards")
    parser.add_argument("--overwrite", action="store_true", help="let the output replace a file")


def run(args: Namespace) -> None:
    options = given(args, "out", "rewrite", "overwrite", "sha256")
    print(tp.storage.repair(args.folder, **options, progress=True))
    if args.out is not None:
        print(f"restored {args.out}")
