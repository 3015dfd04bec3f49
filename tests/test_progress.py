"""Progress on standard error, in a log and on a terminal."""

import pytest

import torchpolar as tp
from torchpolar.runtime import progress


@pytest.fixture(autouse=True)
def a_line_for_each_report(monkeypatch):
    monkeypatch.setattr(progress, "_LOG_SECONDS", -1)
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.mark.parametrize("shown", [True, False])
def test_a_log_gets_plain_lines(shown, capsys):
    assert list(progress.counted("reading", 2, shown)) == [0, 1]
    assert list(progress.counted("reading", 0, shown)) == []
    assert capsys.readouterr() == ("", "reading: 50%\nreading: 100%\n" if shown else "")


def test_a_terminal_gets_its_cursor_back_after_an_error(monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with pytest.raises(ZeroDivisionError):
        [1 / (2 - number) for number in progress.counted("[bold]", 4, True)]
    drawn = capsys.readouterr().err
    assert "[bold]: 50%" in drawn
    assert drawn.count("\x1b[?25l") == drawn.count("\x1b[?25h") == 1


def test_a_simulation_reports_its_counts(capsys):
    decoders = {"hard": lambda llr: llr[:, :1] < 0}
    (point,) = tp.simulate(tp.repetition(3), decoders, ebn0_db=2, max_frames=64)
    last = capsys.readouterr().err.splitlines()[-1]
    assert last == f"ebn0_db 2: 64 frames; errors: hard {point.frame_errors}"
