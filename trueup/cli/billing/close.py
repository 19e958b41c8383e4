"""The `month` commands that close a month, undo a close, and hand one on."""

import sys
from typing import Any

import click

from trueup.api import Ledger
from trueup.api.billing.closes import close_listing, to_groups
from trueup.api.listing import Misuse
from trueup.arguments import to_month
from trueup.cli import options
from trueup.cli.listings import FORMATS, chosen_format, listing_command, print_listing
from trueup.cli.output import print_rows, say

MONTH = options.checked("month", to_month)
party_option = click.option("--party", help="Only this party.")


@click.command(epilog="Example: trueup month close 2026-07 --dry-run")
@click.argument("month", type=MONTH)
@click.option("--dry-run", is_flag=True, help="Only show the figures. Exit 1 if gaps would stop the close.")
@click.option("--allow-missing", is_flag=True, help="Close despite gaps, which the close then lists.")
@click.option("--by", multiple=True, metavar="COLUMNS", help="Show it by client, by month, or by party.")
@party_option
@options.change_options
@click.option("--format", type=click.Choice(FORMATS), help="Default: table, or as --output is named.")
@click.option("--output", "-o", type=click.Path(dir_okay=False), help="Write to this file.")
@click.pass_obj
def close(
    path: str, /, month: str, by: tuple[str, ...], format: str | None, output: str | None, **terms: Any
) -> None:
    """Freeze each party's figures for the general ledger: total = billed + accrued + prior.

    Nothing that comes later changes a close. It shows in the next one's `prior`.
    """
    format, groups = chosen_format(path, format, output, FORMATS), ",".join(by) or None
    try:
        to_groups(groups)
    except Misuse as misuse:
        raise click.UsageError(str(misuse)) from None
    ledger = options.open_ledger(path)
    made = ledger.close_month(month, **terms)
    rows = close_listing(dict.fromkeys(made.parties, made), groups)
    if made.is_draft and made.missing and not terms["allow_missing"]:
        rows.notes.append(f"{month} has gaps: supply these inputs, or close with --allow-missing.")
        rows.failed = True
    try:
        print_listing(ledger, "month show", {}, format, output, rows=rows)
    except OSError:
        if not made.is_draft:
            say(f"{month} is closed. `trueup month show {month}` prints it again.")
        raise


@click.command(epilog="Example: trueup month reopen 2026-07 --reason 'A meter was left out'")
@click.argument("month", type=MONTH, required=False)
@party_option
@click.option("--reason", help="Why, for the record.")
@options.change_options
@options.format_option
@click.pass_obj
def reopen(path: str, /, month: str | None, format: str, **terms: Any) -> None:
    """Undo the latest close, by a new entry whose journal reverses it."""
    rows = options.open_ledger(path).reopen_month(month, **terms)
    month, entry = rows[0].month, rows[0].entry
    say(f"Reopened {month}. `trueup month journal --after {entry - 1}` has the entry that reverses it.")
    print_rows(rows[0]._fields[:5], [row[:5] for row in rows], format)


@click.command(epilog="Example: trueup month evidence 2026-07 --client Northside -o northside.zip")
@click.argument("month", type=MONTH)
@party_option
@click.option("--client", help="Only this client.")
@click.option("--output", "-o", type=click.Path(dir_okay=False), help="Default: evidence-MONTH.zip.")
@click.pass_obj
def evidence(path: str, /, month: str, output: str | None, **whose: Any) -> None:
    """Write one zip for an auditor: the close, its lines, bills and imports, the month's logs and a receipt.

    For one party or client it has nothing of the others, and so no logs. Its README.txt says how to check it.
    """
    output = output or f"evidence-{month}.zip"
    names = options.open_ledger(path).month_evidence(month, output, **whose)
    say(f"Wrote {len(names)} files to {output}. Its README.txt says how to check them.")


def _beancount(ledger: Ledger, choice: dict[str, Any], format: str) -> bool:
    if format != "beancount":
        return False
    from trueup.api.vocabulary import beancount_text

    lines = ledger.month_journal(**choice)
    sys.stdout.write(beancount_text(lines, lines.notes))
    for note in lines.notes:
        say(note)
    return True


journal = listing_command("month journal", _beancount, (*FORMATS, "beancount"))
journal.params.insert(
    1,
    click.Option(
        ["--accounts"],
        type=click.Path(dir_okay=False),
        help="A sheet with the columns `charge` and `account`. A charge may be "
        "a family, or billed, accrued or other.",
    ),
)
COMMANDS = close, reopen, evidence, journal
