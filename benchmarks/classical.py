"""Viterbi, turbo and ordered-statistics decoding beside Sionna: one thread, in CPU time.

An argument such as `Turbo` keeps the rows whose names start with it.
"""

import functools
import sys
import time

import torch
from sionna.phy.fec import conv, linear, turbo
from timing import best_batch, describe_machine, frame_errors, make_frames, print_header, print_row

import torchpolar as tp

FRAMES, COMPARED, BUDGET = 2048, 512, 0.5


def contests():
    """(name, code, Eb/N0, our decoder, Sionna's, its batch sizes), each pair of one algorithm."""
    code = tp.ConvolutionalCode(1024, (0o171, 0o133))
    encoder = conv.ConvEncoder(("1111001", "1011011"), terminate=True)
    peer = conv.ViterbiDecoder(encoder=encoder)
    yield "Viterbi, constraint length 7", code, 3.0, tp.ViterbiDecoder(code), peer, (128, 512)

    code = tp.TurboCode(512, interleaver=tp.polynomial_interleaver(512, (31, 64)))
    encoder = turbo.TurboEncoder(constraint_length=4, terminate=True)
    for name, rule, algorithm in (("exact", "exact", "map"), ("max-log", "minsum", "maxlog")):
        ours = tp.TurboDecoder(code, 6, check_node=rule)
        peer = turbo.TurboDecoder(encoder, num_iter=6, algorithm=algorithm)
        yield f"Turbo, 6 iterations, {name}", code, 0.8, ours, peer, (512, 2048)

    code = tp.extended_bch(128, 64)
    peer = linear.OSDecoder(code.generator_matrix.numpy(), t=2)
    positions = list(code.systematic_positions)
    decoders = tp.OSDecoder(code, 2), lambda logits: peer(logits)[:, positions]
    yield "Ordered statistics, order 2", code, 2.0, *decoders, (16, 64, 256)


def on_llrs(peer, llr):
    return peer(-llr)


@torch.no_grad()
def main():
    torch.set_num_threads(1)
    print(describe_machine(), end="\n\n")
    print_header(
        "Decoder", "Code", "Mb/s", "Sionna, Mb/s", "Ratio", f"Errors in {COMPARED}", "Sionna's"
    )
    for name, code, ebn0_db, ours, peer, batches in contests():
        if not name.startswith(tuple(sys.argv[1:]) or ""):
            continue
        message, llr = make_frames(code, ebn0_db, FRAMES)
        speeds, errors = [], []
        for decode, sizes in ((ours, (64, 512)), (functools.partial(on_llrs, peer), batches)):
            seconds, batch = best_batch(decode, llr, sizes, BUDGET, time.process_time)
            speeds.append(code.k / seconds / 1e6)
            errors.append(frame_errors(decode, message[:COMPARED], llr[:COMPARED], batch))
        figures = (f"{speed:.3g}" for speed in speeds)
        print_row(name, f"({code.n},{code.k})", *figures, f"{speeds[0] / speeds[1]:.0f}", *errors)


if __name__ == "__main__":
    main()
