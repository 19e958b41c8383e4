"""The morning's commands: `inbox`, and `dismiss`."""

import click

from trueup.cli.options import change_options, open_ledger
from trueup.cli.output import say


@click.command(epilog='Example: trueup dismiss 3f9a1c2b --reason "the meter was removed"')
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@click.option("--reason", default="", help="Why it needs no more attention. The log keeps it.")
@click.option("--undo", is_flag=True, help="Put a dismissed row back. `attention --dismissed` lists them.")
@click.option("--by", metavar="NAME", help="Who says so. Default: the system's name for you.")
@change_options
@click.pass_obj
def dismiss(path: str, ids: tuple[str, ...], reason: str, undo: bool, by: str | None) -> None:
    """Take rows off the list of `attention`. One comes back if its amount, its date or its cause changes.

    It changes no figure: a missing input still stops a statement, until it is waived.
    """
    if not (reason.strip() or undo):
        raise click.UsageError("give a --reason")
    for row in open_ledger(path).dismiss(ids, reason, undo=undo, by=by):
        say(f"{'Put back' if undo else 'Dismissed'} {row.id}, {row.what}: {row.facts}")
