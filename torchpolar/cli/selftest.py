"""Compare every back end on a device with the reference."""

from jsonargparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--device", type=str, default="cpu", help="such as cuda or cuda:1")


def run(args: Namespace) -> int:
    from torchpolar import diagnosis
    from torchpolar.simulation.setup import working_device

    device, status = working_device(args.device), 0
    print(diagnosis.describe(device), end="\n\n")
    print("| Test | Back end | Frames that differ | Mb/s | Verdict |\n|---|---|---|---|---|")
    for finding in diagnosis.findings(device):
        cells, fault = finding[:4], finding.fault
        print("|", " | ".join([*cells, fault or "ok"]), "|", flush=True)
        status |= fault is not None
    return status
