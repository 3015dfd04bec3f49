"""Design a code and write it to a file."""

from jsonargparse import ArgumentParser, Namespace

import torchpolar as tp
from torchpolar.cli.options import given


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-n", type=int, required=True, help="the length")
    parser.add_argument("-k", type=int, required=True, help="message bits, without the CRC")
    parser.add_argument(
        "--family",
        help="polar (the default), subcode, pac, bch, extended-bch, reed-solomon or ldpc",
    )
    parser.add_argument("--method", help="of a polar code: ga (the default), bec, nr, pw or rm")
    parser.add_argument("-d", type=int, help="the distance of a BCH subcode; randomised without it")
    parser.add_argument("--profile", help="of a PAC code: rm (the default), or another method")
    parser.add_argument("--field-order", type=int, help="of a Reed–Solomon or BCH code")
    parser.add_argument("--field-poly", help="that field's polynomial, such as 0x11D")
    parser.add_argument("--first-root", type=int, help="of a Reed–Solomon code; 1 if not given")
    parser.add_argument("--seed", type=int, help="of a randomised subcode or an LDPC code")
    parser.add_argument("--ebn0-db", type=float, help="the design Eb/N0")
    parser.add_argument("--erasure-probability", type=float, help="the design channel of bec")
    parser.add_argument("--crc", help="a name such as CRC11, or a polynomial such as 0xE21")
    parser.add_argument("--systematic", action="store_true", help="show the message in the word")
    parser.add_argument("-o", "--out", required=True, help="the JSON file to write")


def run(args: Namespace) -> None:
    from torchpolar.construction.table import design

    options = given(args, "n", "k", "family", "method", "d", "profile", "seed", "ebn0_db")
    options |= given(args, "erasure_probability", "crc", "systematic", "first_root")
    if args.field_order or args.field_poly:
        poly = args.field_poly and int(args.field_poly, 0)
        options["field"] = tp.GF(args.field_order or 1 << (poly >> 1).bit_length(), poly)
    code = design(**{"family": "polar" if args.d is None else "subcode"} | options)
    tp.save_code(code, args.out)
    print(f"{args.out}: {code}")
