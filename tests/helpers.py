"""Random codes and frames for the tests."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
import torch
from hypothesis import strategies as st

import torchpolar as tp

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"
both_rules = pytest.mark.parametrize("rule", ["minsum", "exact"])
# The share of random frames that must be free of near ties; the exact rule makes more of them.
LEAST_COMPARED = {"minsum": 0.9, "exact": 0.75}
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
    fitting = [hex(poly) for poly in (0x3, 0xB, 0x61) if crc and poly.bit_length() <= unfrozen + 1]
    check = draw(st.sampled_from([None, *fitting]))
    return tp.PolarCode(n, info_set, crc=check, systematic=draw(st.booleans()))


@st.composite
def dynamic_codes(draw, **options):
    """Non-systematic codes in which about half of the frozen symbols have random constraints."""
    code, rng = draw(codes(**options)), np.random.default_rng(draw(seeds))
    chosen = [index for index in code.frozen_set if rng.random() < 0.5]
    constraints = {index: np.flatnonzero(rng.random(index) < 0.5) for index in chosen}
    return tp.PolarCode(code.n, code.info_set, crc=code.crc, constraints=constraints)


def all_words(n):
    return np.arange(2**n)[:, None] >> np.arange(n) & 1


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


def assert_textbook_list(code, llr, list_size, rule, target):
    """Returns how many frames had no near tie, and so were compared."""
    decoder = tp.ListDecoder(code, list_size, check_node=rule, backend=target[0])
    found, decoded = decoder.candidates(llr.to(target[1])), decoder.decode(llr.to(target[1]))
    compared = 0
    for frame, values in enumerate(llr.double().numpy()):
        words, metrics, margin = reference.list_decode(code, values, list_size, rule == "exact")
        if margin < 1e-4:
            continue
        compared += 1
        np.testing.assert_allclose(found.metric[frame].cpu(), metrics, rtol=1e-5, atol=1e-5)
        ours = found.codeword[frame].tolist()
        assert sorted(ours) == sorted(words.tolist())
        read = [reference.read_message(code, np.array(word)) for word in ours]
        assert found.message[frame].tolist() == [message for message, _ in read]
        passes = [passing for _, passing in read]
        assert found.success[frame].tolist() == passes
        best = passes.index(True) if any(passes) else 0
        assert decoded.codeword[frame].tolist() == ours[best]
        assert decoded.message[frame].tolist() == read[best][0]
        assert decoded.success[frame].item() == any(passes)
    return compared


def known_answer(shared, name):
    return json.loads((shared / "known-answers.json").read_text())["entries"][name]
