import os
from pathlib import Path

import pytest
import torch
from hypothesis import HealthCheck, settings

from torchpolar.decoders.registry import DECODERS, RULES

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

if not torch.cuda.is_available():
    os.environ["TRITON_INTERPRET"] = "1"  # Triton reads it on import

collect_ignore = ["fuzz.py"]  # a program, whose import instruments the package

NO_CUDA = pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA device")


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(autouse=True)
def nothing_registered(monkeypatch):
    for registry in (DECODERS, RULES):
        monkeypatch.setattr(registry, "_added", {})


@pytest.fixture(scope="session")
def shared():
    """The folder of public test data, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared/data is absent")
    return folder


@pytest.fixture(
    params=[
        pytest.param(("numba", "cpu"), id="numba"),
        pytest.param(("torch", "cpu"), id="torch"),
        pytest.param(("torch", "cuda"), id="cuda", marks=NO_CUDA),
    ]
)
def target(request):
    """Each (back end, device) that decoders run on."""
    return request.param
