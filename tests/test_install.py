"""The examples in the manual, run from the checkout and from installs."""

import re
import sysconfig

import pytest
from helpers import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples(page)), {"__name__": "example"})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_first_example(source, tmp_path):
    requirement, site = f"git+{ROOT.as_uri()}", tmp_path / "site"
    if source == "wheel":
        run_python("-m", "pip", "wheel", "--no-deps", "-w", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*-py3-none-any.whl")
    run_python("-m", "pip", "install", "--no-deps", "--target", site, requirement)
    # -S skips the editable install's path file, but keeps the dependencies within reach.
    script = f"import sys; sys.path += {[str(site), sysconfig.get_path('purelib')]}\n"
    script += examples(PAGES[0])[0] + "print(tp.__file__, tp.load_decoder('nbp-64-32'))"
    assert str(site) in run_python("-S", "-c", script, cwd=tmp_path)
    assert (tmp_path / "fer.png").exists()
