"""The tutorial's commands print what it says they do."""

import re
import shlex
import shutil

from tests.support import ROOT
from trueup.cli import progress

TUTORIAL = (ROOT / "docs/tutorial.md").read_text("utf-8")
STEP = re.compile(r"^\$ trueup (.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)


def test_the_tutorial(trueup, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/tutorial", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    steps = STEP.findall(TUTORIAL)
    assert len(steps) == TUTORIAL.count("\n$ ") > 5
    for command, printed in steps:
        assert trueup(*shlex.split(command), code=int(command.startswith("reconcile"))).output == printed
    (aside,) = re.findall(r"`trueup (explain [^`]*)`", TUTORIAL)
    assert "T1" in trueup(*shlex.split(aside)).stdout
