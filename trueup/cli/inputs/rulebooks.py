"""The command that adopts a rulebook."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

import click

from trueup.api.vocabulary import Choice, days_adopted
from trueup.arguments import to_open_span
from trueup.cli import options
from trueup.cli.inputs.import_summary import money_lines
from trueup.cli.output import say
from trueup.wording import counted

if TYPE_CHECKING:
    from trueup.api.billing.statements import Adopted

DAYS_NAMED = 10


@click.command(epilog="Example: trueup adopt nodal 2026-01-01.. --set whole_market=true")
@click.argument("arguments", nargs=-1, required=True, metavar="RULEBOOK DAYS")
@click.option(
    "--version",
    type=click.IntRange(min=1),
    help="Keep these days on this version. Default: always the latest.",
)
@options.set_option("A parameter that differs from the rulebook's default.")
@click.option("--keep", is_flag=True, help="Change only what is given. RULEBOOK may then be left out.")
@click.option("--dry-run", is_flag=True, help="Say what it would do, and store nothing.")
@options.change_options
@click.pass_obj
def adopt(
    path: str,
    arguments: tuple[str, ...],
    version: int | None,
    parameters: dict[str, str],
    keep: bool,
    dry_run: bool,
) -> None:
    """Record the rulebook for some days, and resettle them. Issued statements do not change.

    DAYS with no end, such as 2026-01-01.., hold for every later day that has no adoption of its own.
    """
    if len(arguments) not in (2, 2 - keep):
        raise click.UsageError("give a RULEBOOK and DAYS")
    rulebook, days = arguments[0] if len(arguments) == 2 else None, arguments[-1]
    first, last = to_open_span(options.checked("days", to_open_span)(days, None, click.get_current_context()))
    count = len(days_adopted(first, last))
    if rulebook and not keep:
        Choice.checked(rulebook, parameters, version)  # Before a ledger is made for it.
    if market := options.market_without_follower(path):
        if keep or dry_run or not rulebook:
            raise click.UsageError("--keep and --dry-run need the follower's file, as --ledger")
        market.adopt(rulebook, days, parameters, version=version)
        say(f"Adopted {rulebook} " + (f"for {counted(count, 'day')}." if last else f"from {first} on."))
        say("Any setting that is not given is dropped. With the follower's file as --ledger, each is named.")
        return
    ledger = options.open_ledger(path, create=not (keep or dry_run))
    adopted = ledger.adopt(rulebook, days, parameters, version=version, keep=keep, dry_run=dry_run)
    done = f"{'Would adopt' if dry_run else 'Adopted'} {rulebook or 'the settings'}"
    if last:
        unchanged = f"; {count - len(adopted):,} had it already" if len(adopted) < count else ""
        say(f"{done} for {counted(len(adopted), 'day')}{unchanged}.")
    else:
        say(f"{done} from {first} on." if adopted.report.new else f"That is in force from {first} already.")
    for line in _consequences(adopted, keep, is_open=last is None):
        say(line)


def _consequences(adopted: "Adopted", keep: bool, is_open: bool) -> Iterator[str]:
    for setting, days in adopted.dropped.items():
        where = "" if is_open else f", on {_named(days)}"
        yield f"Dropped {setting}{where}.{'' if keep else ' --keep changes only what is given.'}"
    if adopted.until:
        yield f"It holds until {adopted.until}: a standing adoption begins the day after."
    if adopted.own_days:
        yield f"These days keep an adoption of their own: {_named(adopted.own_days)}."
    if adopted.report.lines_changed or adopted.report.missing:
        yield from money_lines(adopted.report, whole=False)


def _named(days: list[date]) -> str:
    more = f" and {len(days) - DAYS_NAMED:,} more, to {days[-1]}" if len(days) > DAYS_NAMED else ""
    return ", ".join(map(str, days[:DAYS_NAMED])) + more
