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
    """Play a made-up day through three statements, and a recent month with a bill to check.

    It needs no broker and no download. The bill is written beside the ledger, as NAME-bill.xml.
    It can be run again, and refuses a ledger that holds other data.
    """
    from trueup.api.vocabulary import market_time, now
    from trueup.demo import play_all
    from trueup.demo.story import tell

    ledger = options.open_ledger(path, create=True)
    month, bill = play_all(ledger, market_time(now()).date())
    click.echo("\n".join(tell(ledger, month, bill, _command(path))))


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
