"""Commands that issue and show statements."""

import os
import sys
from contextlib import nullcontext
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from ledger.audit.journal import statement_issued
from ledger.billing.statements import NetDue, check_billed
from ledger.calendar import time_text
from ledger.day.statements import GAPS_NAMED
from ledger.errors import Refusal
from ledger.reports.rows import StatementLine
from trueup.cli import options
from trueup.cli.options import open_ledger
from trueup.cli.output import print_rows, print_table, say
from trueup.wording import counted

if TYPE_CHECKING:
    from trueup.api import Ledger

ISSUED_COLUMNS = ("day", "kind", "number", "party", "amount", "due")


@click.command(epilog="Example: trueup issue 2021-02-15 --kind initial")
@click.argument("day", type=options.DAYS, required=False)
@click.option("--kind", type=click.Choice(options.KINDS), help="The kind of statement.")
@click.option("--due", is_flag=True, help="Issue all that the calendar has due, for DAY or for every day.")
@click.option("--as-of", type=options.TIME, help="Count events up to this time or date. Default: now.")
@click.option(
    "--allow-missing", is_flag=True, help="Issue despite gaps: pending lines keep their previous amounts."
)
@options.change_options
@options.format_option
@click.pass_obj
def issue(
    path: str,
    /,
    day: options.Span | None,
    kind: str | None,
    due: bool,
    format: str,
    **terms: Any,
) -> None:
    """Issue a statement, which bills the difference from the one before and never changes."""
    if due == bool(kind) or (kind and (day is None or day[0] != day[1])):
        raise click.UsageError("give one DAY and its --kind, or --due")
    issued: list[dict[str, Any]] = []
    refused: list[Refusal] = []
    market = options.market_without_follower(path) if kind else None
    if market and day and kind:
        issued = [market.issue(day[0], kind, **terms)]
    elif day and kind:
        issued = [statement_issued(open_ledger(path).issue(day[0], kind, **terms))]
    else:
        statements, refused = open_ledger(path).issue_due(day, **terms)
        issued = list(map(statement_issued, statements))

    rows = [row for event in issued for row in _reported(event["data"])]
    if os.path.exists(path) and not market:
        _say_warnings(open_ledger(path), sorted({event["data"]["day"] for event in issued}))
    if rows or not refused:
        print_rows(ISSUED_COLUMNS, rows, format, "It has no lines." if issued else "Nothing is due.")
    if refused:
        raise Refusal("\n".join(map(str, refused)))


def _say_warnings(ledger: "Ledger", days: list[str]) -> None:
    for day in days:
        warnings = [gap for gap in ledger.gaps(day) if gap.level == "warning"]
        for gap in warnings[:GAPS_NAMED]:
            say(f"Warning, {day}: {gap}")
        if len(warnings) > GAPS_NAMED:
            say(f"… and {len(warnings) - GAPS_NAMED:,} more; `trueup gaps {day}` lists them.")


def _reported(data: dict[str, Any]) -> list[tuple[Any, ...]]:
    gaps = f", despite {counted(data['gaps'], 'gap')}" if data["gaps"] else ""
    later = (
        f" It leaves out {counted(data['left_out'], 'event')} with a later time." if data["left_out"] else ""
    )
    say(
        f"Issued the {data['kind']} statement of {data['day']}, number {data['number']}, "
        f"as of {data['as_of']}{gaps}.{later}"
    )
    head = (data["day"], data["kind"], data["number"])
    return [
        (*head, party, Decimal(amount), Decimal(data["due"][party]))
        for party, amount in data["totals"].items()
    ]


@click.command(epilog="Example: trueup statement 2021-02-15 --party ALAMO --format xlsx --output alamo.xlsx")
@options.day_argument
@options.statement_options
@options.party_option
@click.option(
    "--format",
    type=click.Choice([*options.FORMATS, "xlsx", "html"]),
    default="table",
    help="html is a page to print.",
)
@click.option(
    "--output", "-o", type=click.Path(dir_okay=False), help="Write to this file, in any format but table."
)
@click.pass_obj
def statement(
    path: str,
    day: date,
    kind: str | None,
    number: int | None,
    party: str | None,
    format: str,
    output: str | None,
) -> None:
    """Show an issued statement: by default the latest, for all parties."""
    if output and (format == "table" or (os.path.exists(output) and os.path.samefile(output, path))):
        raise click.UsageError("--output needs a --format other than table, and a file other than the ledger")
    if format == "xlsx" and not output and sys.stdout.isatty():
        raise click.UsageError("a workbook needs --output FILE")
    ledger = open_ledger(path)
    issued = ledger.statement(day, kind, number, viewer=party)
    lines = ledger.statement_lines(issued, party)
    if not lines:
        options.say_unknown_names(ledger, party=party)
    check_billed(ledger.statements(day), day, party)
    gaps = [f"Issued despite a gap: {gap}" for gap in issued.gaps]

    if format != "table":
        from trueup.documents import write_statement

        with open(output, "wb") if output else nullcontext(sys.stdout.buffer) as stream:
            write_statement(stream, format, issued, lines, party)
        for gap in gaps:
            say(gap)
        return
    click.echo(
        f"{issued.kind.capitalize()} statement of {day}, number {issued.number}, "
        f"as of {time_text(issued.as_of)}"
    )
    click.echo(
        "\n".join(
            [f"Rulebook {issued.rulebook}, version {issued.version}. Chain head {issued.head}", *gaps, ""]
        )
    )
    print_table(StatementLine._fields, list(lines), "It has no lines.")
    if totals := issued.totals:
        click.echo()
        print_table(totals[0]._fields, list(totals))


@click.command(epilog="Example: trueup invoice 2021-05-05")
@click.argument("dated", metavar="DATE", type=options.DAY)
@options.format_option
@click.pass_obj
def invoice(path: str, dated: date, format: str) -> None:
    """The net due by party on all the statements of one date, and when it is to be paid.

    A statement's date is that of its as-of time.
    """
    ledger = open_ledger(path)
    dates = ledger.payment_dates(dated)
    rows = [(*row, dates[row.party]) for row in ledger.invoice(dated)]
    print_rows([*NetDue._fields, "payment_date"], rows, format, f"No statement is dated {dated}.")
