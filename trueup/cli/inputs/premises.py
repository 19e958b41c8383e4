"""The commands for a retailer's premises: import, status and show."""

import os
import sys
from collections.abc import Iterator
from typing import Any

import click

from trueup.api.inputs.premises import Premises
from trueup.api.vocabulary import Arrivals, BadFile, PremisesDay, PremisesReport, PremiseVersion, Refusal
from trueup.cli import options
from trueup.cli.inputs.files import column_options, reading_options
from trueup.cli.inputs.import_summary import money_lines
from trueup.cli.options import Span, day_argument, days_argument, format_option, open_ledger
from trueup.cli.output import print_rows, print_table, say
from trueup.cli.progress import showing_progress
from trueup.wording import counted, days_text

FILES_NAMED = 10
_TABLES = {"registry": "Registry rows", "reads": "Reads", "proxy_days": "Proxy days"}
_VALUE_COLUMNS = ("day", "interval", "load_kwh", "export_kwh")
_VERSION_COLUMNS = ("version", "state", "basis", "cut", "origin", "reason")


@click.group()
def premises() -> None:
    """Import a retailer's premises, and see how each was counted.

    They are kept beside the ledger, in a folder that only its owner can read. The ledger gets their sums.
    """


@premises.command("import", epilog="Example: trueup premises import registry.csv reads.lse")
@click.argument("files", metavar="FILE...", nargs=-1)
@click.option(
    "--part", metavar="NAME", help="The share of the premises that these are, where there are several."
)
@options.change_options
@click.option("--time", type=options.TIME, help="The time of the cuts, which --as-of goes by. Default: now.")
@click.option("--restate", is_flag=True, help="Add every day up afresh, and state every cut.")
@column_options
@reading_options
@click.pass_obj
def import_(path: str, /, files: tuple[str, ...], **given: Any) -> None:
    """Store registries, reads and proxy days, state the cuts that change, and settle.

    A FILE is told by its content: CSV or Parquet, long or wide, a workbook, a Smart Meter Texas export, an
    LSE file, or an archive or a folder of these. All are stored, or none. With no FILE, it only finishes an
    import that was cut short.
    """
    for file in files:
        os.stat(file)  # A mistyped name should make no ledger.
    if not files and not os.path.exists(f"{os.path.realpath(path)}.premises"):
        raise click.UsageError("Missing argument 'FILE...'.")
    _without_pandas()
    market = options.market_without_follower(path)
    kept = Premises(path) if market else open_ledger(path, create=True).premises
    if market:
        given |= {"broker": market.settings.broker, "prefix": market.settings.prefix}
    try:
        with showing_progress("premises") as progress:
            report = kept.import_files(files, progress=progress, **given)
    except BadFile as refusal:
        raise Refusal(f"{refusal}\nNothing was stored.") from None
    say("\n".join(_report_lines(report, bool(market))))


def _report_lines(report: PremisesReport, published: bool) -> Iterator[str]:
    for file, layout in list(report.layouts.items())[:FILES_NAMED]:
        yield f"{file}: {layout}"
    if len(report.layouts) > FILES_NAMED:
        yield f"… and {counted(len(report.layouts) - FILES_NAMED, 'more file')}"
    for table, title in _TABLES.items():
        if table in report.arrivals:
            yield f"  {title}: {_arrivals_text(report.arrivals[table])}."
    verb = "Published" if published else "Stated"
    yield (
        f"  {verb} {counted(report.meters, 'meter')} of cuts, on {days_text(report.days)}."
        if report.meters
        else "  No cut changed."
    )
    if report.ledger:
        yield from (f"  {line}" for line in money_lines(report.ledger, whole=False))
    yield from (f"  {note}" for note in report.notes)


def _arrivals_text(arrivals: Arrivals) -> str:
    others = {
        "in place of earlier ones": arrivals.replacing,
        "as they were": arrivals.repeats,
        "not used, since what is in force has a later stated_at": arrivals.lost,
    }
    return ", ".join(
        [f"{arrivals.new:,} new", *(f"{count:,} {words}" for words, count in others.items() if count)]
    )


@premises.command(epilog="Example: trueup premises status 2026-06")
@days_argument
@format_option
@click.pass_obj
def status(path: str, days: Span | None, format: str) -> None:
    """How many premises were read on each day, estimated in each way, or not registered.

    `missing` counts those with no read and no estimate. `mwh` is net of exports, and before losses.
    `estimated_percent` is the share of the load that rests on estimates.
    """
    kept = _kept(path)
    empty = "No days. `trueup premises import FILE` adds some."
    print_rows(PremisesDay._fields, kept.status(days), format, empty)
    for warning in kept.warnings():
        say(warning)


@premises.command(epilog="Example: trueup premises show 10443720000000001 2026-06-16")
@click.argument("esiid")
@day_argument
@format_option
@click.pass_obj
def show(path: str, esiid: str, day: Any, format: str) -> None:
    """One premise's values for a day, where they came from, and what replaced them."""
    versions = _kept(path).show(esiid, day)
    if format != "table":
        rows = ((day, *row, *_about(each)) for each in versions for row in _by_interval(each))
        print_rows((*_VALUE_COLUMNS, *_VERSION_COLUMNS), rows, format)
        return
    for version, state, basis, cut, origin, reason in map(_about, versions):
        click.echo(
            f"Version {version}, {state}{': ' * (state == 'not counted') or ' ' * bool(reason)}{reason}"
        )
        click.echo(f"  {basis}: {origin}" + f"\n  in the cut {cut}" * bool(cut))
    columns = {
        f"{channel}_kwh_{each.version}": values
        for each in versions
        for channel, values in (("load", each.load), ("export", each.export))
        if values and (channel == "load" or any(values))
    }
    if columns:
        click.echo()
        by_interval = enumerate(zip(*columns.values(), strict=True), 1)
        print_table(("day", "interval", *columns), [(day, interval, *row) for interval, row in by_interval])


def _about(version: PremiseVersion) -> tuple[Any, ...]:
    return (
        version.version,
        version.state,
        version.basis,
        " ".join(version.cut or ()),
        version.origin,
        version.reason,
    )


def _by_interval(version: PremiseVersion) -> list[tuple[Any, ...]]:
    """A version with no values still has one row."""
    load, export = version.load, version.export
    intervals = range(len(load or export or ()))
    return [(at + 1, load and load[at], export and export[at]) for at in intervals] or [(None, None, None)]


def _kept(path: str) -> Premises:
    """A machine that publishes its cuts has premises, but no ledger."""
    _without_pandas()
    if os.path.exists(path) or not os.path.exists(f"{os.path.realpath(path)}.premises"):
        return open_ledger(path).premises
    return Premises(path)


class _NoPandas:
    """Arrow takes no None in `sys.modules` for an answer."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name, name=name)


def _without_pandas() -> None:
    """Arrow imports pandas wherever it is installed, which would be a third of a late import's time."""
    if click.get_current_context().find_root().info_name == "trueup":  # Not inside another program.
        sys.meta_path.insert(0, _NoPandas())
