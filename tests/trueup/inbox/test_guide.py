import os
import re
import shlex
import shutil

import pytest

from tests.support import ROOT
from tests.trueup.inbox.support import bare_reads, prices
from tests.trueup.test_guides import STEP
from trueup import Ledger
from trueup.cli import progress

TEXT = (ROOT / "docs/guides/morning.md").read_text("utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)```", TEXT, re.DOTALL)[1]


@pytest.fixture(autouse=True)
def tutorial(tmp_path, monkeypatch):
    for path in shutil.copytree(ROOT / "docs/tutorial/extract", tmp_path / "extract").iterdir():
        os.utime(path, (1e9, 1e9))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)


def test_its_commands_print_what_it_says(trueup, ledger):
    id, steps = "ID", STEP.findall(TEXT)
    assert len(steps) == TEXT.count("\n$ ") == 6
    for command, printed in steps:
        output = trueup(*shlex.split(command.replace("ID", id)), code=int("level" in printed)).output
        pattern = ".*".join(map(re.escape, printed.replace("ID", id).split("…")))
        assert re.fullmatch(pattern, output, re.DOTALL), output
        id = next((row.id for row in ledger.attention()), id)


def test_its_python_runs():
    exec(block("python"), {})
    with Ledger("alamo.db") as ledger:
        assert (ledger.attention(), len(ledger.attention(dismissed=True))) == ([], 1)


@pytest.mark.parametrize(
    "line", [r"30 6 .*trueup --ledger \S+ (\w+) \S+ >>", r'/TR ".*exe --ledger \S+ (\w+) \S+"']
)
def test_its_scheduled_commands_run_with_its_settings(trueup, folder, ledger, line):
    folder.drop("inbox.toml", block("toml"))
    folder.drop("usage-1.csv", bare_reads("2025-07-15"))
    folder.drop("prices.csv", prices("2025-07-15"))
    folder.drop("bills/1.csv", "day,party,charge,amount\n2025-07-15,ALAMO,RTEIAMT,28800.01\n")
    folder.drop("notes.txt", "Call the bank.")
    trueup(re.search(line, TEXT)[1], folder.path)
    assert [(each.kind, each.status) for each in ledger.bills()] == [("initial", "agrees")]
