"""Commands that show what is in force."""

from itertools import chain
from typing import Any, get_args

import click

from ledger.calendar import operating_day
from ledger.day.prices_and_reads import Price, Read
from ledger.engine.settlement import Gap
from ledger.events.common import HOURLY_PRICES, PriceKind
from ledger.reports.status import DayStatus
from trueup.cli.options import (
    Span,
    days_argument,
    format_option,
    open_ledger,
    party_option,
    say_unknown_names,
    what_if_options,
)
from trueup.cli.output import print_rows


@click.command(epilog="Example: trueup status 2021-02-01..2021-02-28")
@days_argument
@format_option
@click.pass_obj
def status(path: str, days: Span | None, format: str) -> None:
    """Each day at a glance.

    `unused` counts events that the day's rulebook ignores. `owed` adds up the parties that owe on balance.
    `unbilled` adds up each party's change since the last statement, ignoring sign.
    """
    empty = "No days. `trueup import FILE` adds some, and `trueup demo` makes some up."
    print_rows(DayStatus._fields, open_ledger(path).status(days), format, empty)


@click.command(epilog="Example: trueup gaps 2021-02-15")
@days_argument
@what_if_options
@format_option
@click.pass_obj
def gaps(path: str, /, days: Span | None, format: str, **what_if: Any) -> None:
    """The inputs that a charge lacks (exit 1), and warnings."""
    found = open_ledger(path).gaps(days, **what_if)
    print_rows(Gap._fields, found, format, "No gaps.")
    if any(gap.level == "missing" for gap in found):
        raise click.exceptions.Exit(1)


@click.command(epilog="Example: trueup prices 2021-02-15 --location LZ_NORTH")
@days_argument
@click.option("--kind", type=click.Choice(get_args(PriceKind)), help="Only this kind.")
@click.option("--location", help="Only this location.")
@format_option
@click.pass_obj
def prices(path: str, /, days: Span | None, format: str, **choice: Any) -> None:
    """The prices in force. `period` is an interval or an hour, as the kind has it."""
    ledger = open_ledger(path)
    say_unknown_names(ledger, location=choice["location"])
    rows = chain.from_iterable(ledger.prices(day, **choice) for day in ledger.days(days))
    if format == "table":
        print_rows([*Price._fields[:-1], "time", "price"], map(_timed, rows), format, "No prices.")
    else:
        print_rows(Price._fields, rows, format)


def _timed(row: Price) -> tuple[Any, ...]:
    clock = operating_day(row.day).clock(row.period, None if row.kind in HOURLY_PRICES else row.period)
    return *row[:-1], clock, row.price


@click.command(epilog="Example: trueup reads 2021-02-15 --party ALAMO")
@days_argument
@party_option
@click.option("--meter", help="Only this meter.")
@format_option
@click.pass_obj
def reads(path: str, /, days: Span | None, format: str, **choice: Any) -> None:
    """The meter reads in force."""
    ledger = open_ledger(path)
    say_unknown_names(ledger, **choice)
    rows = chain.from_iterable(ledger.reads(day, **choice) for day in ledger.days(days))
    print_rows(Read._fields, rows, format, "No reads.")
