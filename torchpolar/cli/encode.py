"""Encode a file of messages."""

from jsonargparse import ArgumentParser, Namespace

from torchpolar.cli.options import add_frame_files, open_frame_command


def add_arguments(parser: ArgumentParser) -> None:
    add_frame_files(parser, reads="the messages", writes="the codewords")


def run(args: Namespace) -> None:
    from torchpolar.formats.frame_files import bit_writer, read_frames

    code = open_frame_command(args)
    with bit_writer(args.out, code.n, args.output_format) as write:
        for message in read_frames(args.input, code.k, args.input_format, bits=True):
            write(code.encode(message))
