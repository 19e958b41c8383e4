"""Commands that set two settlements side by side."""

import json
from datetime import date
from typing import Any

import click

from ledger.audit.explanations import event_json
from ledger.events import Event
from ledger.events.common import EventWithdrawn
from ledger.reports.diff import Change
from ledger.reports.what_if import Gain
from trueup.cli import options
from trueup.cli.output import print_rows, say
from trueup.wording import counted

EVENTS_SHOWN = 3


@click.command(epilog="Example: trueup diff 2021-02-15 --from initial --to final --party ALAMO")
@options.day_argument
@click.option("--from", "start", metavar="KIND", help="A kind or a statement's number. Default: the latest.")
@click.option("--to", "end", metavar="KIND", default="now", help="The same, or now, which is the default.")
@options.party_option
@click.option("--events", is_flag=True, help="List every event behind each cause, in any format.")
@options.format_option
@click.pass_obj
def diff(
    path: str, day: date, start: str | None, end: str, party: str | None, events: bool, format: str
) -> None:
    """Split the change between two statements by cause.

    Causes are applied in this order: meter data, prices, schedules, awards, claims, withdrawals, rulebook.
    """
    ledger = options.open_ledger(path)
    changes = [each for each in ledger.diff(day, start, end) if party in (None, each.party)]
    if not changes:
        options.say_unknown_names(ledger, party=party)
    if events and format == "json":
        texts = [
            {name: str(value) for name, value in zip(Change._fields[:-1], each, strict=False)}
            for each in changes
        ]
        listed = [
            text | {"events": list(map(event_json, each.events))}
            for text, each in zip(texts, changes, strict=True)
        ]
        click.echo(json.dumps(listed, ensure_ascii=False))
    elif format == "table":
        rows = [row for each in changes for row in _table_rows(each, None if events else EVENTS_SHOWN)]
        print_rows(Change._fields, rows, format, "No change.")
    elif events:
        rows = [(*each[:-1], ", ".join(map(_named, each.events))) for each in changes]
        print_rows(Change._fields, rows, format)
    else:
        print_rows(Change._fields[:-1], (each[:-1] for each in changes), format)
    if "now" in (start, end) and any(gap.level == "missing" for gap in ledger.gaps(day)):
        say("The day has gaps, and its pending lines count as unchanged. See `trueup gaps`.")


def _table_rows(change: Change, most: int | None) -> list[tuple[Any, ...]]:
    """A line for each event."""
    names = list(map(_named, change.events[:most]))
    if more := len(change.events) - len(names):
        names.append(f"… and {more:,} more; --events lists them")
    first, *rest = names or [""]
    return [(*change[:-1], first), *((*[None] * len(change[:-1]), name) for name in rest)]


def _named(event: Event) -> str:
    data = event.data
    if event.type == EventWithdrawn.TYPE:
        return f"{data.id} withdrawn" + (f": {data.reason}" if data.reason else "")
    subject = " ".join(value for field in data.FACT if isinstance(value := getattr(data, field), str))
    owner = f" of {data.qse}" if "qse" in data.PARTIES and "qse" not in data.FACT else ""
    return f"{event.id} ({subject or event.type}{owner})"


@click.command(epilog="Example: trueup compare 2006-08-01..2006-08-31 prr405 prr676 --set netting=zone")
@click.argument("days", type=options.DAYS)
@click.argument("first", metavar="RULEBOOK")
@click.argument("second", metavar="RULEBOOK")
@options.set_option("A parameter of the second rulebook.", name="second_parameters")
@options.set_option("A parameter of the first.", "--set-first", "first_parameters")
@click.option("--by-charge", is_flag=True, help="A row for each party and charge.")
@options.format_option
@click.pass_obj
def compare(
    path: str, /, days: options.Span, first: str, second: str, by_charge: bool, format: str, **settings: Any
) -> None:
    """Who gains and who loses between two rulebooks. A positive change: the party pays more under the second.

    A parameter that both have keeps the day's value unless it is set. A day with gaps under either is left
    out, and the exit code is then 1.
    """
    comparison = options.open_ledger(path).compare(days, first, second, by_charge=by_charge, **settings)
    rows, compared, gaps = comparison
    say(f"{counted(len(compared), 'day')}: first is {first}, second is {second}.")
    if comparison.carried:
        say(f"Carried over to both, unless set: {', '.join(comparison.carried)}.")
    unused = [counted(count, "event") for count in comparison.unused]
    say(f"Left unused: {unused[0]} by the first, and {unused[1]} by the second.")
    columns = [name for name in Gain._fields if by_charge or name != "charge"]
    print_rows(columns, ([getattr(row, name) for name in columns] for row in rows), format, "No charges.")
    for day, gap in {gap.day: gap for gap in reversed(gaps)}.items():
        say(f"Left out {day}, which has gaps, such as {gap}")
    if gaps:
        raise click.exceptions.Exit(1)
