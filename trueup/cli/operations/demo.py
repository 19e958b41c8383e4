"""The `demo` command."""

import os
import re
import shlex
import shutil
import sys
from contextlib import suppress

import click

from trueup.cli import options


@click.command(epilog="Example: trueup --ledger demo.db demo")
@click.pass_obj
def demo(path: str) -> None:
    """Play a made-up day through three statements, and a recent month that leaves three things to find.

    It needs no broker and no download. The month's wrong bill is written beside the ledger, as NAME-bill.xml.
    It can be run again, and refuses a ledger that holds other data.
    """
    from trueup.api.vocabulary import market_time, now
    from trueup.demo import play_all
    from trueup.demo.story import tell

    ledger = options.open_ledger(path, create=True)
    month, bill = play_all(ledger, market_time(now()).date())
    shell = users_shell()
    command = command_line([*_program(), "--ledger", path], shell)
    click.echo("\n".join(tell(ledger, month, bill, command, lambda word: quote(word, shell))))


def users_shell() -> str:
    """On Windows, Git Bash sets MSYSTEM, and cmd sets PROMPT where PowerShell does not."""
    if os.name != "nt" or "MSYSTEM" in os.environ:
        return "sh"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def quote(word: str, shell: str) -> str:
    if shell == "sh":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:\\/-]+", word):
        return word
    # Both shells take double quotes, which no name on Windows holds. But PowerShell reads $ and ` in them.
    if shell == "powershell" and re.search("[$`]", word):
        return "'" + word.replace("'", "''") + "'"
    return f'"{word}"'


def command_line(words: list[str], shell: str) -> str:
    """PowerShell takes a program in quotes for mere text, unless & comes first."""
    line = " ".join(quote(word, shell) for word in words)
    return f"& {line}" if shell == "powershell" and line[0] in "'\"" else line


def _program() -> list[str]:
    """What the reader can paste: under `make demo`, no trueup is on the PATH."""
    script = shutil.which("trueup", path=os.path.dirname(sys.executable))
    if script is None:
        return ["trueup"] if shutil.which("trueup") else [sys.executable, "-m", "trueup"]
    if script == shutil.which("trueup"):
        return ["trueup"]
    with suppress(ValueError):  # On Windows no relative path leads to another drive.
        return [min(script, os.path.join(os.curdir, os.path.relpath(script)), key=len)]
    return [script]
