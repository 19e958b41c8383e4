"""The `charges` command."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from io import StringIO
from itertools import chain
from typing import IO, Any

import click

from ledger.files.writers import write_csv, write_json, write_workbook
from ledger.reports.rows import Charge, QuantifiedCharge, charge_rows, charge_texts, grouping, total_rows
from ledger.reports.what_if import quantified
from trueup.api import DayAmounts
from trueup.api.base import to_what_if
from trueup.cli import options
from trueup.cli.output import Row, print_rows, say
from trueup.wording import counted

FILE_FORMATS = ("csv", "json", "xlsx", "parquet")


@click.command(epilog="Example: trueup charges 2025-07 --party ALAMO --by day,family --output july.xlsx")
@options.days_argument
@options.party_option
@click.option("--charge", help="Only this charge, such as RTEIAMT.")
@click.option(
    "--by", multiple=True, metavar="COLUMNS", help="Totals by these columns, or by month or family."
)
@click.option("--quantities", is_flag=True, help="Add the MWh or MW and the price, where a line has them.")
@options.what_if_options
@click.option(
    "--format", type=click.Choice(["table", *FILE_FORMATS]), help="Default: table, or as --output is named."
)
@click.option("--output", "-o", type=click.Path(dir_okay=False), help="Write to this file.")
@click.pass_obj
def charges(
    path: str,
    /,
    days: options.Span | None,
    by: tuple[str, ...],
    quantities: bool,
    format: str | None,
    output: str | None,
    **choice: Any,
) -> None:
    """The lines in force, their totals, or a what-if, which stores nothing.

    A positive amount is owed by the party. Lines of 0.00 are left out, and so are pending ones: see `gaps`.
    """
    format = _format(path, format, output)
    if by and quantities:
        raise click.UsageError("--quantities belong to lines, not to the totals of --by")
    groups, ledger = grouping(",".join(by)) if by else None, options.open_ledger(path)
    cautions: list[str] = []
    amounts = _noting(ledger.amounts(days, **choice), cautions)
    # The first day is read before anything is printed, so that a refusal leaves no header behind.
    first = next(amounts, None)
    amounts = chain(filter(None, [first]), amounts)
    columns: Sequence[str]
    rows: Iterable[Row]
    if groups:
        columns, rows = [*groups, "amount"], total_rows((each[:2] for each in amounts), groups)
    elif quantities:
        what_if = to_what_if(choice["as_of"], choice["rulebook"], choice["parameters"])
        columns = QuantifiedCharge._fields
        rows = chain.from_iterable(
            quantified(ledger.books.day(each.day), what_if, each.amounts) for each in amounts
        )
    else:
        columns, rows = Charge._fields, chain.from_iterable(charge_rows(*each[:2]) for each in amounts)
    if format == "csv" and columns is Charge._fields:
        with _text_file(output) as stream:
            _write_lines(stream, amounts)
    else:
        _write(columns, rows, format, output)
    if not (first and first.amounts):
        options.say_unknown_names(ledger, party=choice["party"])
    for caution in cautions:
        say(caution)


def _format(ledger: str, format: str | None, output: str | None) -> str:
    if output is None:
        if format in ("xlsx", "parquet") and sys.stdout.isatty():
            raise click.UsageError(f"{format} needs --output FILE")
        return format or "table"
    format = format or os.path.splitext(output)[1][1:].lower()
    if format not in FILE_FORMATS:
        raise click.UsageError(
            f"--output needs a --format, or a name that ends in one: {', '.join(FILE_FORMATS)}"
        )
    if os.path.exists(output) and os.path.exists(ledger) and os.path.samefile(output, ledger):
        raise click.UsageError("--output needs a file other than the ledger")
    return format


def _text_file(output: str | None) -> AbstractContextManager[IO[str]]:
    return open(output, "w", encoding="utf-8", newline="") if output else nullcontext(sys.stdout)


def _write_lines(stream: IO[str], days: Iterable[DayAmounts]) -> None:
    """What `write_csv` would make of `charge_rows`, several times sooner."""
    write_csv(stream, Charge._fields, ())
    for day, amounts, *_ in days:
        write_csv(heads := StringIO(), (), [(day, *key) for key in amounts])
        stream.writelines(charge_texts(amounts, heads.getvalue().split("\n")[1:]))


def _write(columns: Sequence[str], rows: Iterable[Row], format: str, output: str | None) -> None:
    if format in ("xlsx", "parquet"):
        rows = list(rows)  # A refusal should not leave half a file.
        with open(output, "wb") if output else nullcontext(sys.stdout.buffer) as binary:
            if format == "xlsx":
                write_workbook(binary, {"Charges": (columns, rows)})
            else:
                from pyarrow.parquet import write_table

                from ledger.reports.frames import arrow_table

                write_table(arrow_table(columns, rows), binary)
    elif output:
        with _text_file(output) as text:
            (write_csv if format == "csv" else write_json)(text, columns, rows)
    else:
        print_rows(columns, rows, format, "No charges.")


def _noting(days: Iterable[DayAmounts], cautions: list[str]) -> Iterator[DayAmounts]:
    pending = 0
    for each in days:
        pending += each.pending
        if not each.settled:
            cautions.append(f"{each.day} has events that no worker has settled yet.")
        yield each
    if pending:
        cautions.append(
            f"Left out: {counted(pending, 'pending line')}. `trueup gaps` names the missing inputs."
        )
