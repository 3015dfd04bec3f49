"""The torch back end on any device: operations a call, speed, and speed as a CUDA graph."""

import argparse

import torch
from timing import describe_machine, make_frames, print_header, print_row, seconds_a_frame
from torch.utils._python_dispatch import TorchDispatchMode

import torchpolar as tp


class Launches(TorchDispatchMode):
    """Counts the operations that compute something off the CPU; views are free."""

    count = 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **(kwargs or {}))
        first = result[0] if isinstance(result, tuple | list) else result
        self.count += not operation.is_view and not getattr(first, "is_cpu", True)
        return result


def synchronised(decode, device):
    def run(llr):
        decode(llr)
        if device.type != "cpu":
            torch.accelerator.synchronize()

    return run


def as_graph(decoder, llr):
    """Capture one call, and return a function that replays it on other frames."""
    static, graph = llr.clone(), torch.cuda.CUDAGraph()
    decoder(static)
    with torch.cuda.graph(graph):
        message = decoder(static)

    def replay(frames):
        static.copy_(frames)
        graph.replay()
        return message

    return replay


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", type=torch.device, default="cpu")
    parser.add_argument("--batch", type=int, default=512)
    args = parser.parse_args()
    code = tp.design_polar(1024, 512, method="nr", crc="CRC11")
    llr = make_frames(code, 2.0, 2 * args.batch)[1].to(args.device)
    print(describe_machine(), args.device, end="\n\n")
    print_header("Decoder", "Operations a call", "Mb/s", "Mb/s as a CUDA graph")
    for name, cls in (("SC", tp.SCDecoder), ("List 8", tp.ListDecoder), ("BP 20", tp.BPDecoder)):
        dry = cls(code, backend="torch").to("meta")
        with Launches() as launches:
            dry(torch.empty(args.batch, code.n, device="meta"))
        runs = [cls(code, backend="torch").to(args.device)]
        if args.device.type == "cuda":
            runs.append(as_graph(runs[0], llr[: args.batch]))
        times = [
            seconds_a_frame(synchronised(one, args.device), llr, args.batch, 1) for one in runs
        ]
        speeds = [f"{code.k / one / 1e6:.3g}" for one in times]
        print_row(name, launches.count, *[*speeds, "-"][:2])


if __name__ == "__main__":
    main()
