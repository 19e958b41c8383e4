"""The command of a listing, made from its declaration."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, redirect_stdout
from functools import partial
from inspect import Parameter
from itertools import chain
from typing import IO, Any

import click

from trueup.api import Ledger
from trueup.api.listing import LISTINGS, Answer, Filter, Listing, Misuse, Rows
from trueup.api.vocabulary import replacing, write_csv, write_json, write_workbook
from trueup.cli import options
from trueup.cli.output import print_rows, print_table, say

FORMATS = ("table", "csv", "json", "xlsx", "parquet")
_BINARY = ("xlsx", "parquet")

# Prints a listing in a way of its own, given the ledger, the filters and the format. False if it did not.
Printer = Callable[[Ledger, dict[str, Any], str], bool]


def listing_command(
    name: str, printer: Printer | None = None, formats: Sequence[str] = FORMATS, stored: bool = True
) -> click.Command:
    """Unless it is `stored`, the listing needs no ledger file."""
    listing = LISTINGS[name]

    @click.pass_obj
    def run(path: str, /, format: str | None, output: str | None, **given: Any) -> None:
        format = chosen_format(path, format, output, formats)
        ledger = options.open_ledger(path if stored else ":memory:", create=not stored)
        print_listing(ledger, name, given, format, output, printer)

    shared = [
        click.Option(
            ["--format"], type=click.Choice(formats), help="Default: table, or as --output is named."
        ),
        click.Option(["--output", "-o"], type=click.Path(dir_okay=False), help="Write to this file."),
    ]
    return click.Command(
        name.rpartition(" ")[2],
        callback=run,
        params=[*(_parameter(*each) for each in listing.asked), *shared],
        help=listing.help,
        epilog=f"Example: {listing.example}" if listing.example else None,
    )


def with_listings(group: click.Group) -> click.Group:
    """The group, with a subcommand for each listing that is named after it."""
    for name in LISTINGS:
        if name.startswith(f"{group.name} ") and name.partition(" ")[2] not in group.commands:
            group.add_command(listing_command(name))
    return group


def _parameter(parameter: Parameter, filter: Filter) -> click.Parameter:
    settings: dict[str, Any] = {"metavar": filter.metavar, "required": parameter.default is parameter.empty}
    if filter.choices:
        settings["type"] = click.Choice(filter.choices)
    elif filter.check:
        settings["type"] = options.checked(parameter.name, filter.check)
    elif filter.kind == "number":
        settings["type"] = click.IntRange(1, filter.most)
    elif filter.kind == "flag":
        settings["is_flag"] = True
    elif filter.kind == "settings":
        settings |= {"multiple": True, "metavar": "KEY=VALUE", "callback": options.parse_settings}
    if filter.kind == "many":
        settings |= {"multiple": True, "callback": lambda _, __, values: ",".join(values) or None}
    spelt = filter.spelt or parameter.name
    if parameter.kind is not parameter.KEYWORD_ONLY:
        settings["metavar"] = filter.spelt and spelt.upper()
        return click.Argument([parameter.name], **settings)
    return click.Option([f"--{spelt.replace('_', '-')}", parameter.name], help=filter.help, **settings)


def chosen_format(ledger: str, format: str | None, output: str | None, formats: Sequence[str]) -> str:
    if output is None:
        if format in _BINARY and sys.stdout.isatty():
            raise click.UsageError(f"{format} needs --output FILE")
        return format or "table"
    format = format or os.path.splitext(output)[1][1:].lower()
    if format not in formats[1:]:
        raise click.UsageError(
            f"--output needs a --format, or a name that ends in one: {', '.join(formats[1:])}"
        )
    if os.path.exists(output) and os.path.exists(ledger) and os.path.samefile(output, ledger):
        raise click.UsageError("--output needs a file other than the ledger")
    return format


def print_listing(
    ledger: Ledger,
    name: str,
    given: Mapping[str, Any],
    format: str = "table",
    output: str | None = None,
    printer: Printer | None = None,
    rows: Rows[Any] | None = None,
) -> None:
    """Its rows, or these, then its notes on standard error. Exits 1 if it found what its help says."""
    listing, filters = LISTINGS[name], {key: value for key, value in given.items() if value is not None}
    with ExitStack() as stack:
        if output:
            stack.enter_context(redirect_stdout(stack.enter_context(replacing(output))))
        try:
            if printer and printer(ledger, filters, format):
                return
            answer = (
                listing.ask(ledger, filters, format)
                if rows is None
                else listing.whole(ledger, rows, {}, format)
            )
        except Misuse as misuse:
            raise click.UsageError(str(misuse)) from None
        has_rows = _write(ledger, listing, answer, format, sys.stdout)
    for note in answer.notes(ledger, empty=not has_rows)[0]:
        say(note)
    if answer.failed:
        raise click.exceptions.Exit(1)


def print_rows_of(name: str, rows: Sequence[Any], format: str) -> None:
    """Rows that a command has already, as their listing prints them."""
    listing = LISTINGS[name]
    columns, cells = listing.columns, [tuple(getattr(row, name) for name in listing.columns) for row in rows]
    if listing.table and format == "table":
        columns, cells = listing.table(columns, cells)
    print_rows(columns, cells, format, listing.empty)


def _write(ledger: Ledger, listing: Listing, answer: Answer, format: str, stream: IO[str]) -> bool:
    """Whether there were any rows."""
    columns, texts = answer.columns or (), answer.rows.csv if format == "csv" else None
    found: Iterator[Any] = (
        chain.from_iterable(map(partial(texts, ledger), answer.rows.days))
        if texts
        else answer.every_row(ledger)
    )
    # The first is made before anything is printed, so that a refusal leaves no header behind.
    first = next(found, None)
    rows = chain([] if first is None else [first], found)
    if texts:
        write_csv(stream, columns, ())
        stream.writelines(rows)
    elif format == "table":
        table = columns, list(rows)
        print_table(*(listing.table(*table) if listing.table else table), listing.empty)
    elif format == "xlsx":
        sheets = {listing.name.capitalize(): (columns, rows)}
        write_workbook(sys.stdout.buffer, sheets)
    elif format == "parquet":
        from pyarrow.parquet import write_table

        from trueup.api.vocabulary import arrow_table

        frame = arrow_table(columns, rows, listing.types)
        write_table(frame, sys.stdout.buffer)
    else:
        (write_csv if format == "csv" else write_json)(stream, columns, rows)
    return first is not None
