"""The `demo` command."""

import os
import shlex
import shutil
import sys

import click

from trueup.cli import options


@click.command(epilog="Example: trueup --ledger demo.db demo")
@click.pass_obj
def demo(path: str) -> None:
    """Play a made-up market through its initial, final and true-up statements.

    It needs no broker and no download. It can be run again, and refuses a ledger that holds other data.
    """
    from trueup.demo import play, tell

    ledger = options.open_ledger(path, create=True)
    click.echo("\n".join(tell(ledger, play(ledger), _command(path))))


def _command(path: str) -> str:
    """What the reader can paste: under `make demo`, no trueup is on the PATH."""
    script = shutil.which("trueup", path=os.path.dirname(sys.executable))
    if script is None:
        program = ["trueup"] if shutil.which("trueup") else [sys.executable, "-m", "trueup"]
    elif script == shutil.which("trueup"):
        program = ["trueup"]
    else:
        program = [min(script, os.path.join(os.curdir, os.path.relpath(script)), key=len)]
    return shlex.join([*program, "--ledger", path])
