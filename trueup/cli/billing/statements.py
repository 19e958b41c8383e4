"""Commands that issue and show statements."""

import os
import sys
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from trueup.api.listing import LISTINGS
from trueup.api.vocabulary import GAPS_NAMED, Refusal, statement_issued, time_text, today
from trueup.arguments import is_range
from trueup.cli import options
from trueup.cli.listings import FORMATS, listing_command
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
    market = options.market_without_follower(path) if kind or os.path.exists(path) else None
    if market and day and kind:
        issued = [market.issue(day[0], kind, **terms)]
    elif market:
        due_there = open_ledger(path, send=False).due(day, as_of=terms["as_of"])
        issued, refused = market.issue_due(due_there, **terms)
    elif day and kind:
        issued = [statement_issued(open_ledger(path).issue(day[0], kind, **terms))]
    else:
        statements, refused = open_ledger(path).issue_due(day, **terms)
        issued = list(map(statement_issued, statements))

    rows = [row for event in issued for row in _reported(event["data"])]
    if os.path.exists(path):
        _say_warnings(open_ledger(path, send=False), [event["data"] for event in issued])
    if rows or not refused:
        print_rows(ISSUED_COLUMNS, rows, format, "It has no lines." if issued else "Nothing is due.")
    if refused:
        raise Refusal("\n".join(map(str, refused)))


def _say_warnings(ledger: "Ledger", issued: list[dict[str, Any]]) -> None:
    for day, last in sorted({each["day"]: each for each in issued}.items()):
        # The as-of time may have hidden the very expectation that would have stopped it.
        is_blind = last["left_out"] and not last["gaps"] and last["kind"] != "day-ahead"
        warnings = [gap for gap in ledger.gaps(day) if gap.level == "warning" or is_blind]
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
    if data["as_of"][:10] > str(today() + timedelta(1)):
        say(
            "Warning: that as-of time is in the future. No later statement of the day can be dated before it."
        )
    head = (data["day"], data["kind"], data["number"])
    return [
        (*head, party, Decimal(amount), Decimal(data["due"][party]))
        for party, amount in data["totals"].items()
    ]


def _print_statement(ledger: "Ledger", choice: dict[str, Any], format: str) -> bool:
    day, party = choice["day"], choice.get("party")
    if is_range(day):
        if format == "html":
            raise click.UsageError("a statement to print is of one day")
        return False
    if unknown := ledger.unknown_names(party=party):
        say(unknown[0])
    if format not in ("table", "xlsx", "html"):
        return False
    answer = LISTINGS["statement"].ask(ledger, choice)
    issued = ledger.statement(day, choice.get("kind"), choice.get("number"), viewer=party)
    if format != "table":
        document = ledger.statement_file(day, number=issued.number, party=party, format=format)
        sys.stdout.buffer.write(document)
        for note in answer.rows.notes:
            say(note)
        return True
    click.echo(
        f"{issued.kind.capitalize()} statement of {day}, number {issued.number}, "
        f"as of {time_text(issued.as_of)}"
    )
    heading = f"Rulebook {issued.rulebook}, version {issued.version}. Chain head {issued.head}"
    click.echo("\n".join([heading, *answer.rows.notes, ""]))
    print_table(answer.columns or (), list(answer.every_row(ledger)), "It has no lines.")
    if totals := issued.totals:
        click.echo()
        print_table(totals[0]._fields, list(totals))
    return True


statement = listing_command("statement", _print_statement, (*FORMATS, "html"))
