"""Commands that print, check and replay the log."""

import os
import sys

import click
import orjson

from trueup.cli.options import Span, days_argument, load_sqlite_utils_alone, open_ledger
from trueup.cli.output import say
from trueup.wording import counted

FAULTS_SHOWN = 50

jobs_option = click.option(
    "--jobs", type=click.IntRange(1, 64), help="Days replayed at once. Default: one a core, up to 8."
)


@click.command(epilog="Example: trueup journal 2021-02-15 | head")
@days_argument
@click.option("--after", metavar="CURSOR", help="Only what is new since this cursor. The first is 0.")
@click.option("--months", is_flag=True, help="The monthly statements, in place of the days' events.")
@click.pass_obj
def journal(path: str, days: Span | None, after: str | None, months: bool) -> None:
    """The events that the ledger has emitted, as JSON Lines.

    With --after, the next cursor follows them, on standard error.
    """
    ledger = open_ledger(path)
    events, cursor = (
        (ledger.journal(days, months=months), "")
        if after is None
        else ledger.journal_after(after, days, months=months)
    )
    sys.stdout.buffer.writelines(orjson.dumps(event, option=orjson.OPT_APPEND_NEWLINE) for event in events)
    if cursor:
        sys.stdout.flush()
        say(f"Cursor: {cursor}")


@click.command(epilog="Example: trueup verify --against january.receipt --receipt february.receipt")
@click.option(
    "--receipt", type=click.Path(dir_okay=False), help="Write each day's length and head to this file."
)
@click.option(
    "--against", type=click.Path(dir_okay=False), help="Prove that what this receipt covers is unchanged."
)
@jobs_option
@click.pass_obj
def verify(path: str, receipt: str | None, against: str | None, jobs: int | None) -> None:
    """Check the chains, replay every day, and compare every stored figure.

    The last line is the ledger's fingerprint.
    """
    result = open_ledger(path).verify(against=against, receipt=receipt, jobs=jobs)
    if not result.ok:
        more = [f"… and {len(result.faults) - FAULTS_SHOWN:,} more"] * (len(result.faults) > FAULTS_SHOWN)
        raise click.ClickException(
            "\n".join(["the ledger does not verify:", *result.faults[:FAULTS_SHOWN], *more])
        )
    for note in result.notes:
        say(note)
    entries = sum(head.length for head in result.heads)
    covered = ", and all that the receipt covers is unchanged" if against else ""
    chains = counted(len(result.heads), "chain")
    say(f"Verified {entries:,} log entries in {chains}: every figure replays{covered}.")
    click.echo(result.fingerprint)


@click.command(epilog="Example: trueup rebuild && trueup verify")
@click.pass_obj
def rebuild(path: str) -> None:
    """Make all that is derived again, from the log."""
    load_sqlite_utils_alone()
    say(f"Rebuilt {counted(len(open_ledger(path).rebuild()), 'day')} from the log.")


@click.command(epilog="Example: trueup export > log.jsonl && trueup --ledger copy.db import log.jsonl")
@click.pass_obj
def export(path: str) -> None:
    """The whole log, as JSON Lines. `import` restores it into an empty ledger."""
    sys.stdout.buffer.writelines(line + b"\n" for line in open_ledger(path).export())


@click.command(epilog="Example: trueup backup backups/monday.db")
@click.argument("target", type=click.Path())
@jobs_option
@click.pass_obj
def backup(path: str, target: str, jobs: int | None) -> None:
    """Copy the ledger and its premises while they are in use, and verify the copy.

    TARGET is a new file, and then an ordinary ledger. The last line is its fingerprint.
    """
    ledger = open_ledger(path)
    result = ledger.backup(target, jobs=jobs)
    for note in result.notes:
        say(note)
    if ledger.role == "follower":
        say("The copy holds the log as far as the follower had read it.")
    premises = f", and its premises to {target}.premises" * os.path.isdir(f"{target}.premises")
    entries = sum(head.length for head in result.heads)
    say(f"Copied {path} to {target}{premises}. All {entries:,} log entries of the copy verify.")
    click.echo(result.fingerprint)
