"""Each limit of docs/limits.md is refused at once, in a process that has little memory to spare."""

import io
import json
import struct
import sys
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
import safetensors.torch
import scipy.io
from helpers import ROOT, run_python

import torchpolar as tp
from torchpolar.formats.config import load_config
from torchpolar.formats.frame_files import read_frames

SPARE_BYTES, SECONDS = 2**29, 3
POLAR, RS = tp.PolarCode(8, [3, 5, 6, 7]), tp.ReedSolomon(255, 223)


def file(name, content=b"", size=None):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    with Path(name).open("ab") as stream:
        stream.truncate(size)
    return name


def document(kind="code", **fields):
    return json.dumps({"format": f"torchpolar.{kind}", "version": 1, **fields})


def code(**fields):
    return tp.load_code(file("code.json", document(**fields)))


def decoder(**options):
    text = document("decoder", code=tp.PolarCode(1024, [1023]).to_dict(), decoder=options)
    return tp.load_decoder(file("a.safetensors", safetensors.torch.save({}, {"torchpolar": text})))


def config(text):
    return load_config(file("a.yaml", text))


def frames(name, content):
    return list(read_frames(file(name, content), 8, None, order=None))


def products(depth):
    inner = products(depth - 1) if depth > 1 else {}
    return {"type": "product", "rows": inner, "columns": {}}


def npy(*shape):
    header = {"descr": "<f4", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer := io.BytesIO(), header)
    return buffer.getvalue()


def mat(rows=3, columns=5, size=120):
    """A compressed matrix of 3 × 5 that claims this shape, and this many bytes."""
    scipy.io.savemat(buffer := io.BytesIO(), {"x": np.ones((3, 5))})
    header, body = buffer.getvalue()[:128], buffer.getvalue()[128:]
    body = body.replace(struct.pack("=2I", 3, 5), struct.pack("=2I", rows, columns))
    body = zlib.compress(body.replace(struct.pack("=2I", 9, 120), struct.pack("=2I", 9, size)))
    return header + struct.pack("=2I", 15, len(body)) + body


ALIASES = "".join(f"a{at + 1}: &a{at + 1} [{f'*a{at}, ' * 10}]\n" for at in range(12))
LONG = 2**20
# The page's row, how it states the limit, a call past it, and a part of the error.
CASES = [
    ("Polar code", "2^20", lambda: tp.design_polar(LONG + 1, 1), "to 1048576"),
    ("Polar code", "2^20", lambda: code(type="polar", n=2**40, info_set=[]), "to 1048576"),
    ("Polar code", "2^18", lambda: tp.PolarCode(LONG, [0], kernel="bch16"), "2^18"),
    ("Kernel", "64", lambda: tp.Kernel(np.tri(65)), "2 to 64"),
    ("CRC", "64", lambda: tp.PolarCode(128, range(99), crc=2**65 + 1), "1 to 64"),
    ("`design_subcode`", "2^16", lambda: tp.design_subcode(2**17, 9), "to 65536"),
    ("`design_shortened`", "8192", lambda: tp.design_shortened(8193, 9), "to 8192"),
    ("`LinearCode`", "8192", lambda: tp.design_pac(2**14, 9), "to 8192"),
    ("`LinearCode`", "8192", lambda: code(type="linear", n=LONG, generator=[], checks=[]), "8192"),
    ("Generator", "2^28", lambda: tp.ConvolutionalCode(LONG).generator_matrix, "2^28"),
    ("Convolutional", "2^22", lambda: tp.TurboCode(2**40), "to 4194304"),
    ("Convolutional", "20", lambda: tp.ConvolutionalCode(9, [2**21]), "to 2097151"),
    ("Reed–Solomon", "65,535", lambda: tp.ReedSolomon(2**16, 2**16), "to 65535"),
    ("Reed–Solomon", "2048", lambda: tp.ReedSolomon(2050, 1), "from 2 to"),
    ("Stripe", "256", lambda: tp.storage.design_stripes(257, 200), "to 256"),
    ("`ListDecoder`", "1024", lambda: tp.ListDecoder(POLAR, 1025), "to 1024"),
    ("`ListDecoder`", "2^27", lambda: tp.ListDecoder(tp.PolarCode(2**18, [0]), 513), "2^27"),
    ("`SequentialDecoder`", "2^20", lambda: tp.SequentialDecoder(POLAR, LONG + 1), "to 1048576"),
    (
        "`SequentialDecoder`",
        "2 GiB",
        lambda: tp.SequentialDecoder(tp.reed_muller(6, 12), LONG),
        "2 GiB",
    ),
    (
        "`FlipDecoder`",
        "4096",
        lambda: tp.FlipDecoder(tp.PolarCode(4, [2, 3], crc=3), 4097),
        "to 4096",
    ),
    ("Iterations", "10,000", lambda: decoder(type="bp", iterations=10_001), "to 10000"),
    ("Weights", "2^26", lambda: decoder(type="neural-bp", iterations=10_000), "2^26"),
    ("Multiplicity", "255", lambda: tp.KoetterVardyDecoder(RS, 256), "to 255"),
    ("Multiplicity", "2^35", lambda: tp.KoetterVardyDecoder(RS, 255), "2^35"),
    ("`ChaseDecoder`", "16", lambda: tp.ChaseDecoder(RS, 17), "to 16"),
    ("`OSDecoder`", "2^26", lambda: tp.OSDecoder(tp.bch(127, 64), 9), "2^26"),
    ("Trellis", "2^22", lambda: tp.ViterbiDecoder(tp.bch(127, 64)), "2^22"),
    ("`SyndromeDecoder`", "2^28", lambda: tp.SyndromeDecoder(tp.bch(127, 64)), "2^28"),
    ("`ExhaustiveDecoder`", "2^25", lambda: tp.ExhaustiveDecoder(tp.bch(127, 64)), "2^25"),
    ("`weight_enumerator`", "2^28", lambda: tp.analysis.weight_enumerator(tp.bch(127, 64)), "2^28"),
    (
        "A batch",
        "2^31",
        lambda: tp.simulate(
            POLAR, tp.SCDecoder, ebn0_db=1, batch_size=2**40, max_frames=None, progress=False
        ),
        "2^31",
    ),
    ("Code, family", "64 MiB", lambda: tp.load_code(file("a.json", size=2**31)), "64 MiB"),
    ("Code, family", "64 MiB", lambda: tp.load_results(file("a.json", size=2**31)), "64 MiB"),
    ("Decoder", "1 GiB", lambda: tp.load_decoder(file("a.safetensors", size=2**30 + 1)), "1 GiB"),
    ("Config", "1 MiB", lambda: config("#" * LONG + "\n"), "1 MiB"),
    ("Config", "2^20", lambda: config("a0: &a0 [1]\n" + ALIASES), "2^20"),
    ("Nesting", "32", lambda: tp.load_code(file("a.json", '{"a":' * LONG)), "limit of 32"),
    ("Nesting", "32", lambda: code(type=json.loads("[" * 32 + "]" * 32)), "limit of 32"),
    ("Nesting", "32", lambda: config("[" * LONG), "limit of 32"),
    ("Nesting", "32", lambda: config("- " * 9999), "limit of 32"),
    ("Nesting", "32", lambda: config("code: &a {family: dual, code: *a}"), "limit of 32"),
    ("Nesting", "6", lambda: code(**products(7)), "from 0 to 6"),
    (
        "Other tools'",
        "2^20",
        lambda: tp.load_code(file("a.txt", "0" * 2**22), format="info-mask"),
        "2^20",
    ),
    ("Other tools'", "8192", lambda: tp.load_code(file("a.alist", "9 8193")), "to 8192"),
    ("Other tools'", "2^20", lambda: tp.load_code(file("a.npy", npy(2**40))), "are not the shape"),
    ("Other tools'", "8192", lambda: tp.load_code(file("a.mat", mat(2**14, 2**13))), "2^26"),
    (
        "Other tools'",
        "8192",
        lambda: tp.load_code(file("a.mat", mat(2**30, 0)), variable="x"),
        "not empty",
    ),
    (".mat", "2^27", lambda: frames("a.mat", mat(8, 2**25)), "2^27"),
    (".mat", "2^27", lambda: frames("a.mat", mat(8, 2**24, 2**30)), "cut short"),
    (".mat", "2^27", lambda: frames("a.mat", mat(size=2**31)), "longer than its shape"),
    ("Other frame", "None", lambda: frames("a.npy", npy(2**50, 8)), "ends before"),
    ("Other frame", "65,536", lambda: frames("a.txt", "1" * LONG), "longer than 65536"),
    ("Other frame", "65,536", lambda: frames("a.txt", "[1" + "]" * 65_000 + "1"), "not a number"),
]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_each_limit_is_refused_quickly_in_little_memory(tmp_path):
    outcomes = json.loads(run_python(__file__, cwd=tmp_path, OMP_NUM_THREADS="1"))
    for (row, _, _, cause), (error, seconds) in zip(CASES, outcomes, strict=True):
        assert cause in error, row
        assert seconds < SECONDS, (row, error)


def test_the_page_states_these_limits():
    rows = (ROOT / "docs" / "limits.md").read_text().splitlines()
    for start, limit, _, _ in CASES:
        assert any(row.startswith(f"| {start}") and limit in row for row in rows), (start, limit)


def test_a_distance_that_cannot_be_proven_stops_at_its_first_overflow(monkeypatch):
    monkeypatch.setattr("torchpolar.analysis.distance._PATH_VALUES", 2**14)
    monkeypatch.setattr("torch.randperm", lambda *_, **__: pytest.fail("it went on sampling"))
    with pytest.raises(ValueError, match="more than 64 paths; lowest_weight"):
        tp.analysis.minimum_distance(tp.ConvolutionalCode(100))


def test_training_has_the_limits_of_batches_and_configs(tmp_path):
    from torchpolar.training import DecoderTraining, command

    with pytest.raises(ValueError, match=r"limit of 2\^31"):
        DecoderTraining(tp.NeuralBPDecoder(POLAR), batch_size=LONG, oversample=LONG)
    with pytest.raises(ValueError, match="its aliases"):
        command.train([file(str(tmp_path / "a.yaml"), "a0: &a0 [1]\n" + ALIASES)])


def outcome(call):
    start = time.process_time()
    try:
        call()
    except ValueError as error:
        return str(error), time.process_time() - start
    return "accepted", 0


if __name__ == "__main__":
    import resource

    for name in tp.__all__:  # import everything before the cap
        getattr(tp, name)
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + SPARE_BYTES, mapped + SPARE_BYTES))
    print(json.dumps([outcome(call) for _, _, call, _ in CASES]))
