"""Time and outcome of the slow constructions: shortening and Tal–Vardy's bounds."""

import time

import torch
from timing import describe_machine, print_header, print_row

import torchpolar as tp
from torchpolar.analysis import sc_error_estimate, subchannel_errors

SHORTENED = [(42, 21, 5.0), (52, 26, 5.0), (768, 512, 3.5), (864, 576, 3.5), (1728, 864, 2.5)]


def timed(function, *args, **options):
    start = time.process_time()
    return function(*args, **options), f"{time.process_time() - start:.2g}"


def main():
    torch.set_num_threads(1)
    print(describe_machine(), end="\n\n")
    print_header("Code", "Eb/N0", "Last", "Bit-reversed", "Search", "Block", "Finished", "Seconds")
    for n, k, ebn0_db in SHORTENED:
        plain = [
            tp.design_polar(n, k, ebn0_db=ebn0_db, pattern=p) for p in ("last", "bit-reversed")
        ]
        found, seconds = timed(tp.search_shortening, n, k, ebn0_db=ebn0_db)
        estimates = [f"{sc_error_estimate(code, ebn0_db):.3e}" for code in (*plain, found.code)]
        print_row(f"({n},{k})", ebn0_db, *estimates, found.block, found.finished, seconds)
    print()
    print_header("Work", "Seconds")
    code = tp.design_polar(1024, 512)
    subchannel_errors(tp.design_polar(8, 4), 2.0, method="tal-vardy")
    for method in ("tal-vardy", "tal-vardy-lower"):
        print_row(f"{method}, n = 1024", timed(subchannel_errors, code, 2.0, method=method)[1])
    print_row("ga, n = 2^20", timed(tp.design_polar, 2**20, 2**19)[1])


if __name__ == "__main__":
    main()
