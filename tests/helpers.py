"""Random codes and frames for the tests."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import strategies as st

import torchpolar as tp

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"
both_rules = pytest.mark.parametrize("rule", ["minsum", "exact"])
seeds = st.integers(0, 2**32 - 1)


@st.composite
def codes(draw, max_stages=6, max_unfrozen=None, crc=True):
    """Polar codes with designed or arbitrary information sets, of every dimension."""
    n = 2 ** draw(st.integers(1, max_stages))
    rng = np.random.default_rng(draw(seeds))
    unfrozen = int(rng.integers(min(n, max_unfrozen or n) + 1))
    if draw(st.booleans()):
        info_set = rng.permutation(n)[:unfrozen]
    else:
        info_set = tp.design_polar(n, unfrozen, method="pw").info_set
    fitting = [poly for poly in (0x3, 0xB, 0x61) if crc and poly.bit_length() <= unfrozen + 1]
    check = draw(st.sampled_from([None, *fitting]))
    return tp.PolarCode(n, info_set, crc=check, systematic=draw(st.booleans()))


def noisy_frames(code, frames, seed=0, sigma=0.9):
    """Random messages and their float32 LLRs, made without the package's channels."""
    rng = np.random.default_rng(seed)
    message = rng.integers(2, size=(frames, code.k), dtype=np.int8)
    received = 1 - 2 * code.encode(message) + sigma * rng.standard_normal((frames, code.n))
    return torch.from_numpy(message), torch.from_numpy(2 * received / sigma**2).float()


def read_csv(path):
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    return list(csv.DictReader(lines))


def run_python(*arguments, cwd=ROOT, **environment):
    """The standard output of a new Python process, which must succeed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
