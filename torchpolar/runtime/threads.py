"""A thread pool for kernels that release the GIL."""

import contextlib
import contextvars
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import torch

_pool: ThreadPoolExecutor
_MAX_THREADS = 1024
_alone = contextvars.ContextVar("alone", default=False)


def _new_pool() -> None:
    """Threads start on demand. A forked child has none of its parent's, so it gets a new pool."""
    global _pool
    _pool = ThreadPoolExecutor(_MAX_THREADS, thread_name_prefix="torchpolar")


_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)


@contextlib.contextmanager
def alone() -> Iterator[None]:
    """In this block the calling thread does all its slices itself, since others are busy too."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def for_each_slice(work: Callable[[slice], None], total: int, least: int, most: int) -> None:
    """Call `work` on slices that cover `range(total)`, on `torch.get_num_threads()` threads.

    Slices are multiples of `least` items, the fewest worth handing to a thread, and at most
    `most`, which bounds their memory and the wait after Ctrl-C. The caller works too.
    """
    if total <= least:
        work(slice(0, total))
        return
    threads = 1 if _alone.get() else torch.get_num_threads()
    share = -(-total // (threads * least))
    size = least * max(1, min(share, most // least))
    starts = iter(range(0, total, size))
    lock, failed = threading.Lock(), threading.Event()

    def drain() -> None:
        try:
            while not failed.is_set():
                with lock:
                    start = next(starts, None)
                if start is None:
                    return
                work(slice(start, min(start + size, total)))
        except BaseException:
            failed.set()
            raise

    helpers = [_pool.submit(drain) for _ in range(min(threads, -(-total // size)) - 1)]
    try:
        drain()
    finally:
        errors = [helper.exception() for helper in helpers if not helper.cancel()]
    for error in filter(None, errors):
        raise error
