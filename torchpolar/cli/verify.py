"""Check a folder of shards. The status is 1 if it is damaged but the file can be restored."""

from jsonargparse import ArgumentParser, Namespace

import torchpolar as tp
from torchpolar.cli.options import add_shards


def add_arguments(parser: ArgumentParser) -> None:
    add_shards(parser)


def run(args: Namespace) -> int:
    health = tp.storage.verify(args.folder, sha256=args.sha256, progress=True)
    print(health)
    return 0 if health.intact else 1
