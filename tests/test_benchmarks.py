"""The benchmarks give a peer the same work, and print a ratio only for like work."""

import importlib
import itertools
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT

import torchpolar as tp


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


@pytest.mark.parametrize("crc", [None, "CRC11"])
def test_aff3ct_is_given_our_code(script, monkeypatch, crc):
    code, seen = tp.design_polar(128, 64, method="nr", crc=crc), {}

    def program(command, **_):
        """AFF3CT unfreezes the K best positions, and takes the CRC's bits out of those."""
        given = dict(itertools.pairwise(command))
        order = Path(given["--enc-fb-awgn-path"]).read_text().split()[3:]
        seen["info_set"] = sorted(map(int, order[: int(given["-K"])]))
        seen["k"] = int(given["-K"]) - int(given.get("--crc-size", 0))
        return subprocess.CompletedProcess(command, 0, "")

    monkeypatch.setattr(subprocess, "run", program)
    script("aff3ct").run("aff3ct", code, 2.0, "", 1)
    assert seen == {"info_set": sorted(code.info_set), "k": 64}


@pytest.mark.parametrize(
    ("same_rule", "errors", "peer_errors", "cell"),
    [(True, 78, 77, "9.0"), (False, 88, 77, "-"), (False, 70, 77, "9.0"), (False, 3, 3, "-")],
)
def test_a_ratio_needs_the_same_rule_or_no_more_errors(
    script, same_rule, errors, peer_errors, cell
):
    assert script("timing").fair_ratio(9, same_rule, errors, peer_errors) == cell
