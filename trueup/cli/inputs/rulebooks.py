"""The command that adopts a rulebook."""

import click

from trueup.api.statements import every_day
from trueup.api.vocabulary import find_rulebook
from trueup.cli.options import (
    DAYS,
    Span,
    change_options,
    market_without_follower,
    open_ledger,
    set_option,
)
from trueup.cli.output import say
from trueup.wording import counted


@click.command(epilog="Example: trueup adopt nodal 2021-02-01..2021-02-28 --set whole_market=true")
@click.argument("rulebook")
@click.argument("days", type=DAYS)
@click.option(
    "--version",
    type=click.IntRange(min=1),
    help="Keep these days on this version. Default: always the latest.",
)
@set_option("A parameter that differs from the rulebook's default.")
@change_options
@click.pass_obj
def adopt(path: str, rulebook: str, days: Span, version: int | None, parameters: dict[str, str]) -> None:
    """Record the rulebook for some days, and resettle them. Issued statements do not change."""
    find_rulebook(rulebook, version).configured(parameters)
    every = every_day(days)
    changed = (market_without_follower(path) or open_ledger(path, create=True)).adopt(
        rulebook, days, parameters, version=version
    )
    unchanged = f"; {len(every) - len(changed):,} had it already" if len(changed) < len(every) else ""
    say(f"Adopted {rulebook} for {counted(len(changed), 'day')}{unchanged}.")
