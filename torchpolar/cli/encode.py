"""Encode a file of messages."""

from jsonargparse import ArgumentParser, Namespace

from torchpolar.cli.options import add_frame_files, open_frame_command, read_input, symbol_order


def add_arguments(parser: ArgumentParser) -> None:
    add_frame_files(parser, reads="the messages", writes="the codewords")


def run(args: Namespace) -> None:
    from torchpolar.formats.frame_files import frame_writer

    code = open_frame_command(args)
    order = symbol_order(code)
    with frame_writer(args.out, code.n, args.output_format, order) as write:
        for message in read_input(args, code.k, order):
            write(code.encode(message))
