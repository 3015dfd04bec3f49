"""Split a file into n shards, some of which may then be lost."""

from jsonargparse import ArgumentParser, Namespace

import torchpolar as tp


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="the file to protect")
    parser.add_argument("-o", "--out", required=True, help="a folder that holds no shards yet")
    parser.add_argument("-n", type=int, default=20, help="the number of shards")
    parser.add_argument("-k", type=int, default=15, help="how many of them hold data")
    parser.add_argument(
        "--code", choices=["polar", "rs"], default="polar", help="rs survives any n - k losses"
    )
    parser.add_argument("-d", type=int, help="the distance of a polar code; by default the best")


def run(args: Namespace) -> None:
    code: tp.storage.StripeCode
    if args.code == "polar":
        code = tp.storage.design_stripes(args.n, args.k, args.d)
    elif args.d is None:
        code = tp.storage.ReedSolomonStripes(args.n, args.k)
    else:
        raise ValueError("-d belongs to --code polar; the distance of rs is n - k + 1")
    guarantee = tp.storage.durability(code)
    tp.storage.protect(args.file, args.out, code, progress=True)
    print(f"{args.out}: {code.n} shards, of which {code.k} hold data\n{guarantee}")
