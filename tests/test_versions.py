"""The core tests on the oldest and the newest torch and Python, as conda-forge builds them."""

import os
import shutil
import subprocess

import pytest
from helpers import ROOT

CORE = "codes sc_and_list iterative conventions gradients compile weights simulation training"
PRINT_TORCH = "import torch; print(torch.__version__, torch.__file__)"


def run(*command, **environment):
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-9000:] + done.stderr[-3000:]
    return done.stdout


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("micromamba"), reason="needs micromamba")
@pytest.mark.parametrize(
    "packages",
    ["python=3.11 pytorch-cpu=2.8", "python=3.13 pytorch-cpu"],
    ids=["oldest", "newest"],
)
def test_the_core_passes_beside_a_torch_that_is_already_there(packages, tmp_path):
    prefix = tmp_path / "environment"
    run("micromamba", "create", "-y", "-p", prefix, "-c", "conda-forge", "pip", *packages.split())
    python = prefix / "bin" / "python"
    before = run(python, "-c", PRINT_TORCH)
    run(python, "-m", "pip", "install", ROOT, "pytest", "hypothesis")
    assert run(python, "-c", PRINT_TORCH) == before
    files = [f"tests/test_{name}.py" for name in CORE.split()]
    print(
        before,
        run(
            python,
            "-m",
            "pytest",
            *files,
            "-k",
            "not sionna",
            NUMBA_CACHE_DIR=str(tmp_path / "cache"),
        ),
    )
