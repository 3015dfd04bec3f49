"""Design a polar code and write it to a file."""

from jsonargparse import ArgumentParser, Namespace

import torchpolar as tp
from torchpolar.cli.options import given


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-n", type=int, required=True, help="the length, a power of two")
    parser.add_argument("-k", type=int, required=True, help="message bits, without the CRC")
    parser.add_argument("--method", default="ga", help="ga, bec, nr, pw or rm")
    parser.add_argument("--ebn0-db", type=float, help="the design Eb/N0 of ga and bec")
    parser.add_argument("--erasure-probability", type=float, help="the design channel of bec")
    parser.add_argument("--crc", help="a name such as CRC11, or a polynomial such as 0xE21")
    parser.add_argument("--systematic", action="store_true", help="show the message in the word")
    parser.add_argument("-o", "--out", required=True, help="the JSON file to write")


def run(args: Namespace) -> None:
    options = given(args, "method", "ebn0_db", "erasure_probability", "crc", "systematic")
    code = tp.design_polar(args.n, args.k, **options)
    tp.save_code(code, args.out)
    print(f"{args.out}: {code}")
