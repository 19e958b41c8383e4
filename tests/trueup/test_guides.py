"""The guides' commands print what they say they do. An ellipsis stands for what a guide leaves out."""

import re
import shlex
import shutil

import pytest

from tests.support import ROOT
from trueup.cli import progress

STEP = re.compile(r"^\$ trueup (.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)
GUIDES = [
    "tutorial",
    "importing",
    "statements",
    "audit",
    "reconciling",
    "ercot-files",
    "disputes",
    "deals",
    "clients",
    "month",
    "close",
]


@pytest.mark.parametrize("page", GUIDES)
def test_a_guide(trueup, tmp_path, monkeypatch, page):
    shutil.copytree(ROOT / "docs/tutorial", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    text = (ROOT / f"docs/guides/{page}.md").read_text("utf-8")
    steps = STEP.findall(text)
    assert len(steps) == text.count("\n$ ") > 1
    for command, printed in steps:
        differs = command.startswith("reconcile") and "final.csv" not in command
        output = trueup(*shlex.split(command), code=int(differs)).output
        assert re.fullmatch(".*".join(map(re.escape, printed.split("…"))), output, re.DOTALL), output
