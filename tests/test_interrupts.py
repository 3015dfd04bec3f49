"""Ctrl-C ends a call that would take minutes, and the work behind it."""

import signal
import threading
import time

import pytest
import torch

import torchpolar as tp
from torchpolar.decoders.backends import cpu
from torchpolar.decoders.reed_solomon import listing
from torchpolar.decoders.reed_solomon.sequential import search as symbols
from torchpolar.runtime import threads

RS = tp.ReedSolomon(255, 191)
# A decoder for each effort; then a heavy effort, the frames, and the LLRs of a frame.
HEAVY = {
    "sequential": (
        lambda size: tp.SequentialDecoder(tp.design_polar(1024, 512), size, metric="stack"),
        (2**13, 8, 1024),
    ),
    "sequential-symbols": (
        lambda size: tp.SequentialDecoder(tp.ReedSolomon(63, 31), size, metric="stack"),
        (2**14, 16, 63 * 6),
    ),
    "chase": (lambda size: tp.ChaseDecoder(RS, size), (16, 8, 255 * 8)),
    "chase-tree": (lambda size: tp.ChaseDecoder(RS, size, max_multiplicity=3), (16, 8, 255 * 8)),
}


@pytest.fixture
def ctrl_c():
    """A job that a shell runs in the background inherits an ignored Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("name", HEAVY)
def test_ctrl_c_stops_a_search_in_its_first_frame(name, ctrl_c, monkeypatch):
    build, (effort, frames, length) = HEAVY[name]
    llr, ended, seen = 3 * torch.randn(frames, length), threading.Event(), []
    if name == "chase-tree":  # which branches where a symbol has two likely values
        llr = torch.where(torch.arange(length) % 32 == 0, 0.01, 20.0) * llr.sign()
    build(1)(llr[:1])  # compiles the kernel

    def interrupted(work, *sizes, **options):
        def watched(part):
            (timer := threading.Timer(0.05, ctrl_c)).start()
            work(part)
            timer.cancel()
            seen.append(bool(threads.stop_flag()[0]))
            ended.set()

        with threads.alone():
            threads.for_each_slice(watched, *sizes, **options)

    for module in (cpu, listing, symbols):
        monkeypatch.setattr(module, "for_each_slice", interrupted)
    with pytest.raises(KeyboardInterrupt):
        build(effort)(llr)
    assert ended.wait(10)
    assert seen == [True]


def test_ctrl_c_does_not_wait_for_a_slow_slice(ctrl_c):
    released, ended = threading.Event(), []

    def work(part):
        time.sleep(0.01)
        ctrl_c()
        ended.append(released.wait(30))

    with pytest.raises(KeyboardInterrupt):
        threads.for_each_slice(work, 1, 1, 1, slow=True)
    assert not ended
    released.set()


def test_slow_slices_give_the_same_answers_and_errors():
    code = tp.design_polar(1024, 512)
    message = torch.randint(2, (20, code.k))
    llr, decoder = tp.AWGN(sigma=0.6)(code.encode(message)), tp.SequentialDecoder(code, 2**12)
    assert (decoder(llr) == message).all()
    llr[17, 3] = torch.nan
    with pytest.raises(ValueError, match="frame 17, position 3"):
        decoder(llr)
