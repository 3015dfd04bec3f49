"""Simulate the curves of a YAML config. A rerun with the same -o resumes."""

from pathlib import Path

from jsonargparse import ArgumentParser, Namespace

import torchpolar as tp
from torchpolar.cli.options import given


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", help="the YAML file; the options below override it")
    parser.add_argument("-o", "--out", help="a folder for results.json, results.csv and fer.png")
    parser.add_argument("--ebn0-db", type=float, nargs="+", help="the points, in dB")
    parser.add_argument("--points", type=float, nargs="+", help="the points of another channel")
    parser.add_argument("--max-errors", type=int, help="frame errors that end a point")
    parser.add_argument("--max-frames", type=float, help="frames that end a point")
    parser.add_argument("--max-seconds", type=float, help="time that ends a point")
    parser.add_argument("--seed", type=int, help="the seed of the frames")
    parser.add_argument("--device", help="where to draw and decode the frames")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler to run on")
    parser.add_argument("--workers", type=int, help="or start this many Dask workers, on loopback")
    parser.add_argument("--tensorboard", help="a folder to stream the curves to")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(args: Namespace) -> None:
    from torchpolar.formats.config import load_config
    from torchpolar.simulation.cluster import connected
    from torchpolar.simulation.compare import compare_codes
    from torchpolar.simulation.results import FILE_NAME

    config = load_config(args.config)
    plot = config.pop("plot")
    if given(args, "ebn0_db", "points"):
        config |= {"ebn0_db": args.ebn0_db, "points": args.points}
    config |= given(args, "max_errors", "max_frames", "max_seconds", "seed", "device")
    config |= given(args, "tensorboard")
    out = Path(args.out, FILE_NAME) if args.out else None
    simulate = compare_codes if isinstance(config["code"], dict) else tp.simulate
    with connected(args.scheduler, args.workers) as client:
        results = simulate(**config, out=out, progress=not args.quiet, client=client)
    print(results)
    if out:
        whole = tp.load_results(out)  # with the points of earlier runs
        whole.save_csv(out.with_suffix(".csv"))
        whole.plot(out.with_name("fer.png"), **plot)
        print(f"wrote {out}, {out.with_suffix('.csv')} and {out.with_name('fer.png')}")
