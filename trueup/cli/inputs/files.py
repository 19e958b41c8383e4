"""Commands that take files in and give examples of them."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import click

from trueup.api.vocabulary import (
    CHOICES,
    BadFile,
    Refusal,
    parse_columns,
    quoted,
    replacing,
    write_csv,
    write_json,
    write_workbook,
)
from trueup.cli import options
from trueup.cli.inputs.import_summary import report_fields, report_text
from trueup.cli.options import F, change_options, open_ledger
from trueup.cli.output import say
from trueup.cli.progress import showing_progress

ROW_SUFFIXES = (".csv", ".json", ".xlsx")
_FILES_NAMED = 3
_AMBIGUITIES = {
    "dates": "The order in dates such as 03/04/2025.",
    "decimal": "The decimal mark in numbers such as 1,234.",
    "hours": "How hours are numbered on a day when the clocks change.",
}


def _columns(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    try:
        return parse_columns(pairs)
    except Refusal as refusal:
        raise click.BadParameter(str(refusal)) from None


def column_options(command: F) -> F:
    """The options that say what a table's columns and titles mean."""
    command = click.option(
        "--ignore-titles", is_flag=True, help="Title rows that are not understood change nothing."
    )(command)
    return click.option(
        "--column",
        "columns",
        metavar="TITLE=MEANING",
        multiple=True,
        callback=_columns,
        help='What a column is, such as "Flow Date=day" or "Trader=ignore". May be repeated.',
    )(command)


def reading_options(command: F) -> F:
    """The options that settle what a table's cells leave ambiguous."""
    for name, help in reversed(_AMBIGUITIES.items()):
        command = click.option(f"--{name}", type=click.Choice(CHOICES[name]), help=help)(command)
    return click.option("--encoding", help="The text's encoding, such as cp1251.")(command)


def file_options(command: F) -> F:
    """Gives the command the fields of `ReadOptions` as keywords."""
    command = column_options(reading_options(command))
    for option in (
        click.option("--layout", metavar="NAME", help="The format, for a file that fits two."),
        click.option(
            "--reference",
            metavar="FILE",
            multiple=True,
            help="Look-up tables, such as ERCOT's PRDE extract. May be repeated.",
        ),
        click.option("--board-approved", is_flag=True, help="The prices count even after they are final."),
        click.option("--map", metavar="FILE", help="A table of meter,qse,location that places the meters."),
        click.option("--meter", help="The meter, where no column gives it."),
        click.option("--location", help="The settlement point, where no column gives it."),
        click.option("--qse", help="The QSE, where no column gives it."),
        click.option(
            "--time",
            type=options.TIME,
            help="When the source stated the facts, where the file does not say. Default: now.",
        ),
    ):
        command = option(command)
    return command


class _Listing(click.Command):
    """Its help ends with a list that the formats give. They are loaded only then."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from trueup.api.vocabulary import all_formats, kinds

        if self.name == "template":
            heading, rows = "Kinds", list(kinds().items())
        else:
            heading = "Layouts"
            rows = [
                (each.name, each.title + f" ({each.reports})" * bool(each.reports)) for each in all_formats()
            ]
        with formatter.section(heading):
            formatter.write_dl(rows)
        super().format_epilog(ctx, formatter)


@click.command(
    "import",
    cls=_Listing,
    epilog="Example: trueup import prices.zip usage.csv --qse ALAMO --location LZ_NORTH",
)
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--dry-run", is_flag=True, help="Say what the files would change, and store nothing.")
@click.option("--skip-bad", is_flag=True, help="Store the good lines, and list the others.")
@click.option("--jobs", type=click.IntRange(1, 64), help="Has no effect: an import uses one core.")
@click.option(
    "--format",
    type=click.Choice(["table", "json"]),
    default="table",
    help="With json, the summary is one object on standard output.",
)
@file_options
@change_options
@click.pass_obj
def import_(path: str, /, files: tuple[str, ...], dry_run: bool, format: str, **given: Any) -> None:
    """Store events, ERCOT's reports, meter exports or your own spreadsheets, and settle.

    A FILE is told by its content: CSV, a workbook, Parquet, a zip or gzip archive, a page of ERCOT's API,
    JSON Lines, or a folder of these. Files given together are one import, stored whole or not at all. The
    same file twice changes nothing.
    """
    from trueup.api.vocabulary import holds_export

    for file in files:
        os.stat(file)  # A mistyped name should store nothing, and make no ledger.
    if dry_run and not os.path.exists(path):
        from tempfile import TemporaryDirectory

        folder = click.get_current_context().with_resource(TemporaryDirectory())
        path = os.path.join(folder, "trueup.db")
    ledger = open_ledger(path, create=True)
    # An export is restored as it is, so it cannot be part of an import.
    apart = len(files) > 1 and holds_export(files[0])
    for group in (files[:1], files[1:]) if apart else (files,):
        title = ", ".join(group) if len(group) <= _FILES_NAMED else f"{group[0]} and {len(group) - 1:,} more"
        try:
            with showing_progress(title) as progress:
                report = ledger.import_files(group, dry_run=dry_run, progress=progress, **given)
        except BadFile as refusal:
            raise Refusal(f"{refusal}\nNothing of {title} was stored.") from None
        if format == "table":
            say(report_text(title, report, dry_run))
    if format == "json":
        fields = report_fields(files, report, dry_run) | {"restored": apart or report.restored}
        print(json.dumps(fields, indent=1, ensure_ascii=False, default=str))


@click.command(cls=_Listing, epilog="Example: trueup template reads --wide --output reads.xlsx")
@click.argument("kind")
@click.option("--for", "charge", metavar="CHARGE", help="With `determinants`: those that this charge reads.")
@click.option("--wide", is_flag=True, help="A row a day, in place of a row an interval or hour.")
@click.option(
    "--output", "-o", metavar="FILE", help="A new .csv or .xlsx file. Default: CSV on standard output."
)
def template(kind: str, charge: str | None, wide: bool, output: str | None) -> None:
    """Write an example spreadsheet to fill in."""
    from trueup.api.vocabulary import kinds
    from trueup.api.vocabulary import template as example

    if kind not in kinds():
        raise click.BadParameter(f"{quoted(kind)} is not one of {', '.join(kinds())}", param_hint="KIND")
    columns, rows = example(kind, wide, charge)
    if output is None:
        write_csv(sys.stdout, columns, rows)
    elif os.path.exists(output):
        raise Refusal(f"{output} exists, and may have been filled in: choose another name")
    else:
        save_rows(output, kind, columns, rows)
        say(f"Wrote {output}.")


def save_rows(path: str, title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """As a workbook or JSON where the name says so, and otherwise as CSV."""
    if path.lower().endswith(".xlsx"):
        with replacing(path, binary=True) as binary:
            write_workbook(binary, {title: (columns, rows)})
        return
    with replacing(path) as text:
        (write_json if path.lower().endswith(".json") else write_csv)(text, columns, rows)
