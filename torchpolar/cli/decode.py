"""Decode a file of LLRs, log P(0)/P(1)."""

import sys
from typing import Any

from jsonargparse import ArgumentParser, Namespace

from torchpolar.cli.options import add_frame_files, given, open_frame_command

_NEARLY_ALL = 0.8
_SIGN_TEST_FRAMES = 64


def add_arguments(parser: ArgumentParser) -> None:
    add_frame_files(parser, reads="the LLRs", writes="the messages")
    parser.add_argument("--decoder", help="sc or list; list if a list option is given, else sc")
    parser.add_argument("--list-size", type=int, help="paths of the list decoder; 8 if not given")
    parser.add_argument("--adaptive", action="store_true", help="grow the list on a failed CRC")
    parser.add_argument("--check-node", help="minsum, the default, or exact")
    parser.add_argument("--backend", help="auto, numba or torch")
    parser.add_argument("--negate", action="store_true", help="the file holds log P(1)/P(0)")


def run(args: Namespace) -> None:
    from torchpolar.decoders.table import build_decoder
    from torchpolar.formats.frame_files import bit_writer, read_frames

    code = open_frame_command(args)
    kind = args.decoder or ("list" if given(args, "list_size", "adaptive") else "sc")
    decoder = build_decoder(
        code, kind, given(args, "list_size", "adaptive", "check_node", "backend")
    )
    frames = failed = 0
    with bit_writer(args.out, code.k, args.output_format) as write:
        for stored in read_frames(args.input, code.n, args.input_format, bits=False):
            llr = -stored if args.negate else stored
            if frames == 0:
                sample = llr[:_SIGN_TEST_FRAMES]
            decoded: Any = decoder.decode(llr)
            write(decoded.message)
            frames, failed = frames + len(llr), failed + int((~decoded.success).sum())
    outcome = f"{failed} failed the CRC" if code.crc else "the code has no CRC to check them"
    print(f"decoded {frames} frames; {outcome}", file=sys.stderr)
    if failed >= _NEARLY_ALL * frames:
        print(_sign_advice(decoder, sample, args.negate), file=sys.stderr)


def _sign_advice(decoder: Any, sample: Any, negated: bool) -> str:
    passed = int(decoder.decode(-sample).success.sum())
    trial = f"with the opposite LLR sign, {passed} of the first {len(sample)} frames pass"
    if passed > (1 - _NEARLY_ALL) * len(sample):
        return f"{trial}: {'drop' if negated else 'add'} --negate"
    return f"{trial}, so the sign is not the cause; check the code and the noise level"
