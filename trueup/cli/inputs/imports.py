"""The command that takes an import back."""

import click

from trueup.api.vocabulary import is_change
from trueup.cli import options
from trueup.cli.inputs.import_summary import money_lines
from trueup.cli.output import say
from trueup.wording import counted, days_text


@click.command(epilog='Example: trueup withdraw prices.csv --reason "the wrong month"')
@click.argument("which", metavar="NUMBER|FILE")
@click.option("--reason", help="Why, for the log.")
@click.option("--time", type=options.TIME, help="From when it counts for nothing. Default: now.")
@click.option("--dry-run", is_flag=True, help="Say what it would change, and store nothing.")
@options.change_options
@click.pass_obj
def withdraw(path: str, which: str, reason: str | None, time: str | None, dry_run: bool) -> None:
    """Take back an import by its number, or one file of it.

    Nothing is deleted. Issued statements stand, and the next one bills the difference. The file can be
    imported again. With Kafka, the ledger is the follower's, and says what the import held.
    """
    chosen = int(which) if which.isascii() and which.isdigit() and len(which) < 10 else which
    report = options.open_ledger(path).withdraw(chosen, reason=reason, time=time, dry_run=dry_run)
    if is_change(which):
        say(f"{'Would give' if dry_run else 'Gave'} up the rest of {which}. What has arrived of it stands.")
        return
    did = "Would withdraw" if dry_run else "Withdrew"
    of_days = f" of {days_text(report.days)}" if report.days else ""  # A standing event may reach none.
    say(f"{did} {counted(report.new, 'event')}{of_days}.")
    last = [*report.notes, *["A dry run: nothing was stored."] * dry_run]
    for line in [*money_lines(report, whole=dry_run), *last]:
        say(f"  {line}")
