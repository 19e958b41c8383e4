"""The steps of docs/design/adding-a-charge.md, followed as they are printed, in a copy of the tree."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from ledger.rules import language
from tests.support import ROOT

PAGE = (ROOT / "docs/design/adding-a-charge.md").read_text()


def follow_the_steps(tree):
    for path, text in re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE):
        (tree / path).parent.mkdir(exist_ok=True)
        (tree / path).write_text(text)
    [(path, last, line)] = re.findall(r"^In `(\S+)`, .* after `(\w+)`:\n\n```text\n(.*\n)```", PAGE, re.M)
    listed = (tree / path).read_text()
    if line not in listed:
        (tree / path).write_text(listed.replace(f"    {last},\n", f"    {last},\n{line}"))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    tree = tmp_path_factory.mktemp("tree")
    for package in ("ledger", "streams", "trueup", "tests"):
        shutil.copytree(ROOT / package, tree / package, ignore=shutil.ignore_patterns("released"))
    follow_the_steps(tree)

    def run(command):
        environment = os.environ | {"PYTHONPATH": str(tree)}
        line = [sys.executable, "-m", *command.split()]
        done = subprocess.run(line, cwd=tree, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_the_case_passes(run):
    assert "1 passed" in run(re.search(r"^\.venv/bin/(pytest .*)", PAGE, re.MULTILINE)[1])


def test_the_new_charge_explains_itself_as_printed(run):
    [(importing, explaining, shown)] = re.findall(r"^\$ (.*?)\n…\n\$ (.*?)\n(.*?)```", PAGE, re.S | re.M)
    run(importing)
    assert run(explaining).strip() == shown.strip()


def test_the_page_names_only_what_the_language_has():
    table = [line for line in PAGE.partition("## The language")[2].splitlines() if line.startswith("|")]
    assert set(re.findall(r"`@?(\w+)`", "\n".join(table))) <= set(language.__all__)
