"""What the commands print, on consoles that lack UTF-8."""

import io
import sys
import warnings

import pytest

import torchpolar as tp
from torchpolar.cli import _COMMANDS, main


@pytest.fixture
def printed(monkeypatch):
    def command(encoding, *words):
        monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), encoding))
        try:
            status = main(words)
        except SystemExit as end:
            status = end.code
        assert status == 0
        console.flush()
        return console.buffer.getvalue().decode(encoding)

    return command


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_help_prints(printed, encoding):
    for name in _COMMANDS.keys() - {"train"}:
        assert "usage: torchpolar" in printed(encoding, name, "--help")


def test_a_name_that_the_console_lacks_is_escaped(printed, tmp_path):
    path = tmp_path / "码.json"
    assert r"\u7801.json" in printed("cp1252", "design", "-n", "8", "-k", "4", "-o", str(path))
    assert tp.load_code(path).k == 4


def test_a_warning_is_one_line_without_source_code(printed):
    printed("ascii", "--version")
    line = warnings.formatwarning("two\nlines", UserWarning, __file__, 1)
    assert line == "torchpolar: warning: two lines\n"
