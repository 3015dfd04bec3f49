"""Hard decoding of (255,239) beside galois and reedsolo: one thread, random words with 4 errors."""

import galois
import numba
import numpy as np
import reedsolo
import torch
from timing import describe_machine, print_header, print_row, seconds_a_frame

import torchpolar as tp

FRAMES, ERRORS = 8192, 4


def main():
    torch.set_num_threads(1)
    numba.set_num_threads(1)
    code, rng = tp.ReedSolomon(255, 239), np.random.default_rng(0)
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
    print(describe_machine(), end="\n\n")
    print_header("Decoder", "µs a word", "Time over ours", "Wrong of 256")
    times = []
    for name, (decode, batch) in contenders.items():
        times.append(seconds_a_frame(decode, words, batch, 1))
        wrong = (np.asarray(decode(words[:256])) != message[:256]).any(1).sum()
        print_row(name, f"{times[-1] * 1e6:.4g}", f"{times[-1] / times[0]:.0f}", wrong)


if __name__ == "__main__":
    main()
