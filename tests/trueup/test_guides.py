"""The guides' commands print what they say they do. An ellipsis stands for what a guide leaves out."""

import re
import shlex
import shutil

import pytest

from ledger.inbox import folder
from tests.support import ROOT
from trueup.cli import progress

STEP = re.compile(r"^\$ (?:trueup |(?=cp ))(.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)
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
    "expected",
    "nodal",
    "../reference/zonal",
]


@pytest.mark.parametrize("page", GUIDES)
def test_a_guide(trueup, tmp_path, monkeypatch, page):
    shutil.copytree(ROOT / "docs/tutorial", tmp_path, dirs_exist_ok=True)
    for case in ("regulation-up", "bill-service-real-time-award", "short-qse"):
        shutil.copytree(ROOT / "tests/cases" / case, tmp_path / "tests/cases" / case)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    monkeypatch.setattr(folder, "QUIET_SECONDS", 0)
    text = (ROOT / f"docs/guides/{page}.md").read_text("utf-8")
    steps = STEP.findall(text)
    assert len(steps) == text.count("\n$ ") > 1
    for command, printed in steps:
        if command.startswith("cp "):
            shutil.copy(*command.split()[1:])
            continue
        differs = command.startswith("reconcile") and "final.csv" not in command
        needs_you = command.startswith(("inbox", "attention")) and "Nothing needs you" not in printed
        lacks = "gaps" in command.split() and "missing" in printed
        output = trueup(*shlex.split(command), code=int(differs or needs_you or lacks)).output
        assert re.fullmatch(".*".join(map(re.escape, printed.split("…"))), output, re.DOTALL), output
