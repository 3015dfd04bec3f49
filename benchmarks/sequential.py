"""Sequential decoding: its speed beside the list decoder, its operations, shortcuts and metrics."""

import argparse
from pathlib import Path

import torch
from kernels import microseconds
from timing import (
    best_times,
    describe_machine,
    frame_errors,
    make_frames,
    print_header,
    print_row,
)

import torchpolar as tp


def rate_of(point):
    low, high = point.fer_interval
    return f"{point.fer:.2e} ({point.frame_errors}/{point.frames}; {low:.1e}..{high:.1e})"


def run(code, decoders, ebn0_db, **limits):
    return tp.simulate(code, decoders, ebn0_db=ebn0_db, seed=2024, progress=False, **limits)


def speed():
    code, threads = tp.design_subcode(1024, 512, 24), torch.get_num_threads()
    message, llr = make_frames(code, 2.5, 8192)
    torch.set_num_threads(1)
    print_header("L", "List, µs a frame", "Sequential, µs a frame", "Ratio", "Errors of each")
    for size in (32, 256):
        listed, sequential = tp.ListDecoder(code, size), tp.SequentialDecoder(code, size)
        calls = {"list": (listed, llr[:128]), "sequential": (sequential, llr[:2048])}
        slow, fast = best_times(calls, 20).values()
        errors = [frame_errors(one, message, llr, 2048) for one in (listed, sequential)]
        times = f"{slow:.0f}", f"{fast:.1f}", f"{slow / fast:.1f}"
        print_row(size, *times, f"{errors[0]} and {errors[1]} in {len(llr)}")
    torch.set_num_threads(threads)


def operations():
    code, sizes = tp.design_subcode(1024, 512, 28, ebn0_db=2.0), {32: 1, 256: 2, 2048: 4}
    print_header("Eb/N0", *(f"L = {size}: additions / comparisons, thousands" for size in sizes))
    for quarter in range(10):
        cells = []
        for size, saving in sizes.items():
            decoder = tp.SequentialDecoder(code, size, ebn0_db=quarter / 4)
            frames = (2000 if quarter < 5 else 20_000) // saving
            (point,) = run(code, decoder, quarter / 4, max_errors=None, max_frames=frames)
            counts = (point.work[name] / frames / 1000 for name in ("additions", "comparisons"))
            cells.append(" / ".join(f"{count:.0f}" for count in counts))
        print_row(quarter / 4, *cells)


def ldpc():
    """The rival of Table 3.1. A round takes four additions and two ln tanh for each edge."""
    code = tp.wimax_ldpc(1032, 516)
    decoder = tp.TannerBPDecoder(code, 200, check_node="exact", early_stop=True)
    edges = int(code.parity_check_matrix.sum())
    print_header("Eb/N0", "Rounds", "Additions / ln tanh, thousands")
    for quarter in range(10):
        (point,) = run(code, decoder, quarter / 4, max_errors=None, max_frames=1000)
        rounds = point.work["iterations"] / point.frames
        counts = (f"{each * edges * rounds / 1000:.0f}" for each in (4, 2))
        print_row(quarter / 4, f"{rounds:.1f}", " / ".join(counts))


def shortcuts():
    """Each shortcut on the same 20,000 frames. The time is that of the first 1,000."""
    subcode = tp.design_subcode(1024, 512, 28, ebn0_db=2.0)
    shortened = tp.load_code(Path(__file__).parents[1] / "configs/shortened/768-512.json")
    as_printed = {"metric": "omega", "ebn0_db": 2.5, "blocks": False}
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    print_header("Search", "Shortcuts", "Errors", "Iterations", "Operations", "µs a frame", "Ratio")
    for name, code, ebn0_db, options, kinds in (
        ("The dissertation's", subcode, 1.5, as_printed, ("frozen", "tail")),
        ("The default", subcode, 1.5, {"ebn0_db": 1.5}, ("frozen", "tail")),
        ("Shortened", shortened, 2.5, {"ebn0_db": 2.5, "list_size": 128}, ("shortened",)),
    ):
        message, llr = make_frames(code, ebn0_db, 20_000)
        decoders = {
            kind: tp.SequentialDecoder(code, shortcuts=kind, **options)
            for kind in (None, *kinds, "all")
        }
        times = microseconds([(one, llr[:1000]) for one in decoders.values()])
        for (kind, decoder), taken in zip(decoders.items(), times, strict=True):
            found = decoder.decode(llr)
            work = {counter: count.double().mean() for counter, count in found.work.items()}
            counts = f"{work['iterations']:,.0f}", f"{work['additions'] + work['comparisons']:,.0f}"
            errors = int((found.message != message).any(1).sum())
            print_row(name, kind, errors, *counts, f"{taken:.0f}", f"{taken / times[0]:.2f}")
    torch.set_num_threads(threads)


def codes():
    print_header("Code", "Eb/N0", "List 32", "Sequential 32")
    for name, code, ebn0_db in (
        ("`design_subcode(1024, 512, 24)`", tp.design_subcode(1024, 512, 24), [1.5, 2.0]),
        ("`design_subcode(1024, 512)`", tp.design_subcode(1024, 512), [2.0]),
        ("5G sequence, CRC11", tp.design_polar(1024, 512, method="nr", crc="CRC11"), [2.0]),
        ("`design_pac(128, 64)`", tp.design_pac(128, 64), [2.5]),
        ("`design_subcode(128, 64)`", tp.design_subcode(128, 64), [2.5]),
    ):
        decoders = {"list": tp.ListDecoder(code, 32), "sequential": tp.SequentialDecoder(code, 32)}
        results = run(code, decoders, ebn0_db, max_errors=100 if code.n > 128 else 400)
        for listed, sequential in zip(results["list"], results["sequential"], strict=True):
            print_row(name, listed.value, rate_of(listed), rate_of(sequential))


def learned():
    tuned = tp.load_decoder("sequential-1024-512")
    decoders = {
        f"penalty × {weight}": tp.SequentialDecoder(tuned.code, ebn0_db=1.5, weight=weight)
        for weight in (1, 1.1)
    }
    print_header("Metric", "FER", "Iterations a frame")
    for point in run(tuned.code, decoders | {"learned": tuned}, 1.5, max_errors=1000):
        print_row(point.decoder, rate_of(point), f"{point.work['iterations'] / point.frames:.0f}")


PARTS = {part.__name__: part for part in (speed, operations, ldpc, shortcuts, codes, learned)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=f"any of {list(PARTS)}")
    print(describe_machine())
    for name in parser.parse_args().parts:
        print()
        PARTS[name]()
