"""Decoding (255,239) on one thread: hard beside galois and reedsolo, and soft beside hard."""

import galois
import numba
import numpy as np
import reedsolo
import torch
from timing import describe_machine, print_header, print_row, seconds_a_frame

import torchpolar as tp

FRAMES, ERRORS = 8192, 4


def hard(code):
    """Random words with 4 errors. Returns our seconds a word."""
    rng = np.random.default_rng(0)
    message = rng.integers(256, size=(FRAMES, code.k))
    hit = rng.random((FRAMES, code.n)).argsort(1) < ERRORS
    words = torch.from_numpy(code.encode(message) ^ hit * rng.integers(1, 256, hit.shape)).int()
    numpy_peer, python_peer = galois.ReedSolomon(255, 239), reedsolo.RSCodec(16, fcr=1)
    contenders = {
        "torchpolar": (tp.BerlekampMasseyDecoder(code), 2048),
        "galois": (lambda rows: numpy_peer.decode(numpy_peer.field(rows.numpy())), 256),
        "reedsolo": (
            lambda rows: [list(python_peer.decode(bytes(row))[0]) for row in rows.tolist()],
            256,
        ),
    }
    print_header("Decoder", "µs a word", "Time over ours", "Wrong of 256")
    times = []
    for name, (decode, batch) in contenders.items():
        times.append(seconds_a_frame(decode, words, batch, 1))
        wrong = (np.asarray(decode(words[:256])) != message[:256]).any(1).sum()
        print_row(name, f"{times[-1] * 1e6:.4g}", f"{times[-1] / times[0]:.0f}", wrong)
    return times[0]


def soft(code, hard_seconds):
    """Koetter–Vardy at multiplicity 6 and 6.4 dB, with the skip off."""
    torch.manual_seed(0)
    message = torch.randint(256, (1024, code.k))
    bits = (code.encode(message)[..., None] >> torch.arange(7, -1, -1) & 1).flatten(1)
    llr = tp.AWGN(ebn0_db=6.4, rate=code.rate)(bits)
    print_header("Interpolation", "µs a word", "Time over hard", "Wrong of 256")
    for name in ("iterative", "lee-osullivan", "hybrid", "layered"):
        decoder = tp.KoetterVardyDecoder(code, 6, interpolation=name, skip=False)
        seconds = seconds_a_frame(decoder, llr, 64, 1)
        wrong = int((decoder(llr[:256]) != message[:256]).any(1).sum())
        print_row(name, f"{seconds * 1e6:.0f}", f"{seconds / hard_seconds:.0f}", wrong)


def listed():
    """Guruswami–Sudan on (63,31), where all five methods apply, at multiplicity 8."""
    code = tp.ReedSolomon(63, 31)
    words = torch.randint(64, (64, code.n), generator=torch.Generator().manual_seed(0))
    print_header("Interpolation", "µs a word")
    for name in ("iterative", "lee-osullivan", "hybrid", "layered", "binary"):
        decoder = tp.GuruswamiSudanDecoder(code, 8, interpolation=name, skip=False)
        print_row(name, f"{seconds_a_frame(decoder, words, 4, 1) * 1e6:.0f}")


def main():
    torch.set_num_threads(1)
    numba.set_num_threads(1)
    print(describe_machine(), end="\n\n")
    code = tp.ReedSolomon(255, 239)
    seconds = hard(code)
    print()
    soft(code, seconds)
    print()
    listed()


if __name__ == "__main__":
    main()
