"""Each back end on a device at (1024,512), beside Sionna, and whole simulations there."""

import argparse
import functools
import time

import numpy as np
import torch
from sionna.phy.fec.polar import PolarSCLDecoder
from timing import best_batch, describe_machine, frame_errors, make_frames, print_header, print_row
from torch.utils._python_dispatch import TorchDispatchMode

import torchpolar as tp

CODE = tp.design_polar(1024, 512, method="nr", crc="CRC11")
DECODERS = {
    "SC": functools.partial(tp.SCDecoder, CODE),
    "List 8": functools.partial(tp.ListDecoder, CODE, 8),
    "List 8, exact rule": functools.partial(tp.ListDecoder, CODE, 8, check_node="exact"),
    "List 32": functools.partial(tp.ListDecoder, CODE, 32),
    "List 32, adaptive": functools.partial(tp.ListDecoder, CODE, 32, adaptive=True),
    "BP 20, scaled": functools.partial(tp.BPDecoder, CODE, 20, scale=0.9375),
}
COUNTED = 2048  # frames, for the errors


class Launches(TorchDispatchMode):
    """Counts the operations that compute something off the CPU; views are free."""

    count = 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **(kwargs or {}))
        first = result[0] if isinstance(result, tuple | list) else result
        self.count += not operation.is_view and not getattr(first, "is_cpu", True)
        return result


def operations(build):
    """Of a call on the torch back end, where the work does not depend on the data."""
    decoder = build(backend="torch").to("meta")
    with Launches() as launches:
        decoder(torch.empty(8, CODE.n, device="meta"))
    return launches.count


def sionna_list(device):
    frozen = np.array(CODE.frozen_set)
    decoder = PolarSCLDecoder(frozen, CODE.n, list_size=8, crc_degree="CRC11", device=str(device))
    return lambda llr: decoder(-llr)[..., : CODE.k]


def measure(decode, message, llr, batches):
    """Mb/s at the best batch size, with the host's share of a call, and the frame errors."""

    def waited(frames):
        decode(frames)
        if not frames.is_cpu:
            torch.accelerator.synchronize(frames.device)

    seconds, _ = best_batch(waited, llr, [min(size, len(llr)) for size in batches], 0.05)
    return CODE.k / seconds / 1e6, frame_errors(
        decode, message[:COUNTED], llr[:COUNTED], batches[0]
    )


def simulated(decoder, device, frames):
    options = {"ebn0_db": [4.0], "max_errors": None, "device": device}
    tp.simulate(CODE, decoder, max_frames=frames // 16, **options)
    start = time.perf_counter()
    tp.simulate(CODE, decoder, max_frames=frames, **options)
    return frames * CODE.k / (time.perf_counter() - start) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", type=torch.device, default="cpu")
    parser.add_argument("--batch", type=int, help="frames a call on the compiled back end")
    parser.add_argument("--decoders", nargs="+", choices=DECODERS, default=DECODERS)
    args = parser.parse_args()
    on_cpu = args.device.type == "cpu"
    batch = args.batch or (COUNTED if on_cpu else 2**17)
    frames = make_frames(CODE, 2.0, max(batch, COUNTED))
    message, llr = (tensor.to(args.device) for tensor in frames)
    print(describe_machine(), torch.cuda.get_device_name(llr.device) if llr.is_cuda else "", "\n")
    peer, errors = measure(sionna_list(llr.device), message, llr, [256] if on_cpu else [512, 2048])
    print(f"Sionna's list 8, exact rule: {peer:.3g} Mb/s, {errors} errors in {COUNTED} frames\n")
    ratios = "Times torch", "Times Sionna's list 8"
    print_header(
        "Decoder",
        "Back end",
        "Mb/s",
        "Errors",
        "torch: Mb/s",
        "torch: operations",
        *ratios,
        "Simulation: Mb/s",
    )
    for name in args.decoders:
        build = DECODERS[name]
        fast, plain = build().to(args.device), build(backend="torch").to(args.device)
        speed, errors = measure(fast, message, llr, [batch])
        plain.chunk_size = 512 if on_cpu else 2**16 if name == "SC" else 2**13
        slow, _ = measure(plain, message, llr, [plain.chunk_size])
        whole = simulated(fast, args.device, int(speed * 5e5 / CODE.k))
        cells = f"{speed:,.0f}", errors, f"{slow:,.1f}", operations(build), f"{speed / slow:,.0f}"
        against_peer = f"{speed / peer:,.0f}" if name == "List 8, exact rule" else "-"
        print_row(name, fast.backend_for(llr), *cells, against_peer, f"{whole:,.0f}")


if __name__ == "__main__":
    main()
