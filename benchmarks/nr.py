"""5G control channels beside Sionna's, in CPU time on one thread."""

import argparse
import functools
import statistics
import time

import torch
from scipy.stats import binomtest
from sionna.phy.fec import polar as sionna
from timing import describe_machine, fair_ratio, frame_errors, make_frames, print_header, print_row

import torchpolar as tp


def microseconds(decode, llr, batch, budget=1.0):
    """The median for a frame over at least three calls, after one to warm up."""
    batches, times = llr.split(batch), []
    decode(batches[0])
    while len(times) < 3 or sum(times) < budget:
        start = time.process_time()
        decode(batches[len(times) % len(batches)])
        times.append(time.process_time() - start)
    return statistics.median(times) / batch * 1e6


def compare(contenders):
    """Each is (decoder, messages, LLRs, batch sizes). The first is Sionna, with the exact rule."""
    print_header("Decoder", "Best batch", "µs a frame", "× Sionna", "Frame errors")
    peer_cost = peer_errors = None
    for name, (decode, message, llr, batches) in contenders.items():
        cost, batch = min((microseconds(decode, llr, batch), batch) for batch in batches)
        errors, is_peer = frame_errors(decode, message, llr, batch), peer_cost is None
        if is_peer:
            peer_cost, peer_errors = cost, errors
        ratio = fair_ratio(peer_cost / cost, is_peer or "exact" in name, errors, peer_errors)
        print_row(name, batch, f"{cost:.1f}", ratio, f"{errors} of {len(llr)}")


def dci():
    """40 bits in 432 at 2 dB. Sionna has no leading ones, so its words get the same noise."""
    chain = tp.nr.DCI(40, 432, rnti=0x4601)
    message, llr = make_frames(chain, 2.0, 2048)
    logits = llr * (2 * chain.encode(message * 0) - 1)
    exact = tp.nr.DCI(
        40, 432, rnti=0x4601, decoder=functools.partial(tp.ListDecoder, check_node="exact")
    )
    encoder = sionna.Polar5GEncoder(40, 432, "downlink", device="cpu")
    peer = sionna.Polar5GDecoder(encoder, "SCL", list_size=8, device="cpu")

    def blind(frames):
        return chain.decode(frames, rntis=[0xFFFF, 0xFFFE, 0x0002, 0x4601]).message

    def each_its_own(frames):
        return chain(frames, torch.full((len(frames),), 0x4601))

    compare(
        {
            "Sionna": (peer, message, logits, (32, 128, 512)),
            "`DCI`": (chain, message, llr, (128, 512, 2048)),
            "`DCI`, an RNTI for each frame": (each_its_own, message, llr, (128, 512, 2048)),
            "`DCI`, a set of 4 RNTIs": (blind, message, llr, (128, 512, 2048)),
            "`DCI`, exact rule": (exact, message, llr, (512,)),
            "`DCI`, 32 frames a call": (chain, message, llr, (32,)),
        }
    )


def compat():
    """Sionna's script for an uplink (256,512) code at 2 dB, with the import changed."""
    ours = tp.compat.sionna
    message, llr = make_frames(ours.Polar5GEncoder(256, 512).code, 2.0, 2048)
    for kind, batches in {"SC": (512, 2048), "SCL": (32, 128), "BP": (32, 128)}.items():
        contenders = {}
        for name, module, options in [
            ("Sionna", sionna, {}),
            ("ours, exact rule", ours, {}),
            ("ours, min-sum", ours, {"check_node": "minsum"}),
        ]:
            encoder = module.Polar5GEncoder(256, 512, device="cpu")
            decoder = module.Polar5GDecoder(encoder, kind, device="cpu", **options)
            contenders[f"{kind}, {name}"] = decoder, message, -llr, batches
        compare(contenders)


def false_alarms(frames=2**19, batch=2**12):
    """How often pure noise passes the CRC, with a list of 8."""
    print_header("Chain", "Passed", "Rate, 95% interval", "Expected")
    for name, chain, options, chance in [
        ("`UCI(40, 120)`", tp.nr.UCI(40, 120), {}, 2**-11),
        ("`DCI(40, 432)`", tp.nr.DCI(40, 432), {}, 2**-24),
        ("`DCI(40, 432)`, 256 RNTIs", tp.nr.DCI(40, 432), {"rntis": torch.arange(256)}, 2**-16),
    ]:
        noise = (torch.randn(batch, chain.n) for _ in range(frames // batch))
        passed = sum(int(chain.decode(llr, **options).success.sum()) for llr in noise)
        low, high = binomtest(passed, frames).proportion_ci()
        expected = 1 - (1 - chance) ** 8
        print_row(name, f"{passed} of {frames}", f"{low:.1e} to {high:.1e}", f"{expected:.1e}")


CASES = {"dci": dci, "compat": compat, "false-alarms": false_alarms}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=CASES, default="dci")
    torch.set_num_threads(1)
    torch.manual_seed(0)
    print(describe_machine())
    with torch.no_grad():
        CASES[parser.parse_args().case]()
