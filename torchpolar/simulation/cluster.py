"""Running chunks on a Dask cluster. Dask is imported only when one is asked for."""

import contextlib
import ctypes
import dataclasses
import logging
import math
import re
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import torch

from torchpolar.runtime import arguments
from torchpolar.runtime.version import __version__
from torchpolar.simulation.chunks import Chunk, Pending
from torchpolar.simulation.experiment import Bench, Experiment
from torchpolar.simulation.point import Point
from torchpolar.simulation.seeds import STREAM_VERSION

if TYPE_CHECKING:
    from distributed import Client

MAX_LOCAL_WORKERS = 1024
_LOOPBACK = "127.0.0.1"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_CENSUS_SECONDS, _CONNECT_SECONDS, _POLL_SECONDS = 2.0, 10, 0.5


class NoWorkerError(TimeoutError):
    """A point's time ran out while the cluster had no worker."""


class Cluster:
    """The workers of a Dask client. Each gets the experiment once, and builds a point once."""

    def __init__(self, client: "Client", experiment: Experiment) -> None:
        if not all(hasattr(client, name) for name in ("submit", "nthreads")):
            raise TypeError(f"client must be a Dask Client, got {type(client).__name__}")
        self._client, self._threads, self._counted_at = client, 1, -_CENSUS_SECONDS
        # A task's result, unlike scattered data, is made again when its worker dies.
        self._parcel = client.submit(_Parcel(experiment).arrive, pure=False)

    @property
    def chunk_seconds(self) -> float:
        """Longer on a large cluster, so that the scheduler sees at most 100 chunks a second."""
        return max(1.0, self._threads / 100)

    def count(self) -> int:
        if time.monotonic() - self._counted_at > _CENSUS_SECONDS:
            self._threads = max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, chunk: Chunk, urgent: bool) -> Pending:
        return self._client.submit(_Task(chunk).run, self._parcel, pure=False, priority=int(urgent))

    def wait(self, future: Pending, deadline: float) -> list[Point]:
        """A worker may finish its chunk after the deadline, but none is waited for to arrive."""
        patience = time.monotonic() + _CONNECT_SECONDS
        while not future.done():
            with contextlib.suppress(TimeoutError):
                return future.result(timeout=_POLL_SECONDS)
            if time.monotonic() > min(deadline, patience) and not self._client.nthreads():
                if time.monotonic() > deadline:
                    future.cancel()
                    raise NoWorkerError("max_seconds passed, and the Dask cluster has no worker")
                warnings.warn("the Dask cluster has no worker; waiting for one", stacklevel=1)
                patience = math.inf
        return future.result()


class _Parcel:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.release, self.token = experiment, _release(), uuid.uuid4().hex

    def arrive(self) -> "_Parcel":
        return self


class _Task:
    """Keeps Dask from looking for tasks inside a chunk."""

    lock = threading.Lock()  # one chunk at a time in a process, since users' parts share a seed
    opened: Any = None  # (token and value, bench, its context), of the latest chunk

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk

    def run(self, parcel: _Parcel) -> list[Point]:
        if parcel.release != _release():
            raise ValueError(f"a worker has torchpolar {_release()}, not {parcel.release}")
        with self.lock:
            return self.chunk.run(self._bench(parcel), parcel.experiment.batch_size)

    def _bench(self, parcel: _Parcel) -> Bench:
        key = parcel.token, self.chunk.points[0].value
        if _Task.opened is None or _Task.opened[0] != key:
            _keep_freed_memory()
            device = _own_device(parcel.experiment.device)
            context = dataclasses.replace(parcel.experiment, device=device).opened(key[1])
            _Task.opened = None
            _Task.opened = key, context.__enter__(), context
        return _Task.opened[1]


def _own_device(device: torch.device) -> torch.device:
    """Numbered workers share out their machine's GPUs, unless the run names one."""
    import distributed

    if device.type == "cpu" or device.index is not None:
        return device
    number = re.fullmatch(r"(?:.*-)?(\d+)", str(distributed.get_worker().name))
    count = torch.get_device_module(device).device_count()
    return torch.device(device.type, int(number[1]) % count) if number else device


def _keep_freed_memory() -> None:
    """Dask has glibc return freed memory at once, and page faults then treble a block's time."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2**25)
        mallopt(_M_TRIM_THRESHOLD, 2**26)


def _release() -> str:
    return f"{__version__} (stream {STREAM_VERSION})"


@contextlib.contextmanager
def connected(scheduler: str | None, workers: int | None) -> Iterator["Client | None"]:
    """A client of that scheduler, or of so many new processes on loopback; None for neither."""
    if scheduler is None and workers is None:
        yield None
        return
    if scheduler is not None and workers is not None:
        raise ValueError("give --scheduler or --workers, not both")
    try:
        import distributed
    except ImportError:
        raise ValueError('this needs Dask; run pip install ".[cluster]" in a clone') from None
    with contextlib.ExitStack() as stack:
        target: Any = scheduler
        if workers is not None:
            target = distributed.LocalCluster(
                n_workers=arguments.integer("--workers", workers, 1, MAX_LOCAL_WORKERS),
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(target)
        yield stack.enter_context(distributed.Client(target, timeout=_CONNECT_SECONDS))
