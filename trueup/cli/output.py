"""Rows to standard output, as a table for people or as CSV or JSON; messages to standard error."""

import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import click

from trueup.api.vocabulary import operating_day, write_csv, write_json

Row = Sequence[Any]


def say(message: str) -> None:
    click.echo(message, err=True)


def print_rows(columns: Sequence[str], rows: Iterable[Row], format: str, empty: str = "No rows.") -> None:
    if format == "table":
        print_table(columns, list(rows), empty)
    else:
        (write_csv if format == "csv" else write_json)(sys.stdout, columns, rows)


def print_table(columns: Sequence[str], rows: list[Row], empty: str = "No rows.") -> None:
    """Columns that are empty throughout are left out, and periods get their clock time."""
    if not rows:
        say(empty)
        return
    table: dict[str, Sequence[Any]] = dict(zip(columns, zip(*rows, strict=True), strict=True))
    cells = []
    for name, values in _with_clock(table).items():
        texts = list(map(_cell, values))
        if any(texts):
            width = max(len(name), *map(len, texts))
            pad = str.rjust if any(isinstance(value, int | Decimal) for value in values) else str.ljust
            cells.append([pad(text, width) for text in (name, "─" * width, *texts)])
    sys.stdout.writelines("  ".join(line).rstrip() + "\n" for line in zip(*cells, strict=True))


def _cell(value: Any) -> str:
    return f"{value:,f}" if isinstance(value, Decimal) else "" if value is None else str(value)


def _with_clock(table: dict[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    last = next((name for name in ("interval", "hour") if name in table), None)
    if last is None or "day" not in table or "time" in table:
        return table
    nothing = [None] * len(table["day"])
    periods = list(zip(table["day"], table.get("hour", nothing), table.get("interval", nothing), strict=True))
    clocks = {
        (day, hour, i): operating_day(day).clock(hour, i) if hour or i else ""
        for day, hour, i in set(periods)
    }
    items = list(table.items())
    items.insert(list(table).index(last) + 1, ("time", [clocks[period] for period in periods]))
    return dict(items)
