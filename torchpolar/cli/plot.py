"""Plot the results of one or more simulations."""

from jsonargparse import ArgumentParser, Namespace

import torchpolar as tp


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", help="results files, or the folders that hold them")
    parser.add_argument("-o", "--out", required=True, help="the image: .png, .pdf or .svg")
    parser.add_argument("--metric", default="fer", help="fer or ber")
    parser.add_argument("--ml-bound", action="store_true", help="add the ML lower bounds")
    parser.add_argument("--title", help="text above the plot")


def run(args: Namespace) -> None:
    from torchpolar.simulation.plot import plot_curves

    runs = {path: tp.load_results(path) for path in args.results}
    axes = sorted({results.axis for results in runs.values()})
    if len(axes) > 1:
        raise ValueError(f"these results cannot share an axis: {' and '.join(axes)}")
    curves = {
        f"{path}: {name}" if len(runs) > 1 else name: results[name].points
        for path, results in runs.items()
        for name in results.decoders
    }
    plot_curves(
        curves, axes[0], args.out, metric=args.metric, ml_bound=args.ml_bound, title=args.title
    )
    print(f"wrote {args.out}")
