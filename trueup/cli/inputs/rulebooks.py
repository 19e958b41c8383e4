"""Commands about the rules and the events, rather than about a day's figures."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import groupby

import click

from ledger.engine.rulebook import Rule, Rulebook
from ledger.events.schema import event_schema
from ledger.reports.rulebooks import DeterminantRow, KindRow, RuleRow, determinant_rows, kind_rows, rule_rows
from ledger.rules import find_rulebook, latest_rulebooks
from trueup.api.statements import every_day
from trueup.cli.options import (
    DAYS,
    Span,
    change_options,
    format_option,
    market_without_follower,
    open_ledger,
    set_option,
)
from trueup.cli.output import print_rows, say
from trueup.wording import counted


@click.command(epilog="Example: trueup adopt nodal 2021-02-01..2021-02-28 --set whole_market=true")
@click.argument("rulebook")
@click.argument("days", type=DAYS)
@click.option(
    "--version",
    type=click.IntRange(min=1),
    help="Keep these days on this version. Default: always the latest.",
)
@set_option("A parameter that differs from the rulebook's default.")
@change_options
@click.pass_obj
def adopt(path: str, rulebook: str, days: Span, version: int | None, parameters: dict[str, str]) -> None:
    """Record the rulebook for some days, and resettle them. Issued statements do not change."""
    find_rulebook(rulebook, version).configured(parameters)
    every = every_day(days)
    changed = (market_without_follower(path) or open_ledger(path, create=True)).adopt(
        rulebook, days, parameters, version=version
    )
    unchanged = f"; {len(every) - len(changed):,} had it already" if len(changed) < len(every) else ""
    say(f"Adopted {rulebook} for {counted(len(changed), 'day')}{unchanged}.")


@click.command(epilog="Examples: trueup rules prr676; trueup rules --kinds")
@click.argument("rulebook", required=False)
@click.option("--version", type=click.IntRange(min=1), help="This version of RULEBOOK. Default: the latest.")
@click.option("--kinds", is_flag=True, help="Only ERCOT's 72 kinds of charge, and what we do about each.")
@click.option("--determinants", is_flag=True, help="Only the determinants that the rules read.")
@format_option
def rules(rulebook: str | None, version: int | None, kinds: bool, determinants: bool, format: str) -> None:
    """The rulebooks, with their charges, protocol sections, parameters and our readings of unclear text."""
    if version and not rulebook:
        raise click.UsageError("--version needs a RULEBOOK.")
    if kinds and (rulebook or determinants):
        raise click.UsageError("--kinds lists ERCOT's statements, and takes no RULEBOOK or --determinants.")
    rulebooks = [find_rulebook(rulebook, version)] if rulebook else latest_rulebooks()
    if kinds:
        print_rows(KindRow._fields, kind_rows(), format)
    elif determinants:
        # A loss factor is read by every share of load, which no terminal is wide enough to list.
        shown = slice(DeterminantRow._fields.index("visibility") if format == "table" else None)
        print_rows(DeterminantRow._fields[shown], [row[shown] for row in determinant_rows(rulebooks)], format)
    elif format != "table":
        print_rows(RuleRow._fields, rule_rows(rulebooks), format)
    else:
        parts = [_described(each, rulebooks[:place]) for place, each in enumerate(rulebooks)]
        if any(each.determinants for each in rulebooks):
            parts.append(_kinds())
        click.echo("\n\n".join("\n".join(lines) for lines in parts))


def _described(rulebook: Rulebook, shown: list[Rulebook]) -> Iterator[str]:
    yield f"{rulebook.name}, version {rulebook.version} ({rulebook.market}): {rulebook.title}"
    yield f"  {rulebook.standing}"
    base = next((each for each in shown if set(each.rules) < set(rulebook.rules)), None)
    yield f"  Charges: those of {base.name}, and" if base else "  Charges"
    readings: dict[str, list[str]] = {}
    for rule in rulebook.rules:
        if not (base and rule in base.rules):
            yield f"    {rule.charge:<14}{rule.title}, §{rule.section}, by {rule.per}{_days(rule)}"
            for reading in rule.readings:
                readings.setdefault(reading, []).append(rule.charge)
    yield "  Parameters"
    for each in rulebook.parameters:
        yield _wrapped(f"{each.name}={str(each.default).lower()}: {each.meaning}")
    yield "  Our readings"
    yield from (_wrapped(f"{', '.join(charges)}: {reading}") for reading, charges in readings.items())


def _days(rule: Rule) -> str:
    start = f", from {rule.first_day}" if rule.first_day > date.min else ""
    return f"{start}, until {rule.last_day}" if rule.last_day < date.max else start


def _kinds() -> Iterator[str]:
    rows = kind_rows()
    counts = Counter(row.treatment for row in rows)
    yield (
        f"ERCOT's {len(rows)} kinds of charge: {counts['computed']} computed, "
        f"{counts['given']} billed as given, {counts['none']} with no lines"
    )
    for statement, listed in groupby(rows, key=lambda row: row.statement):
        yield f"  The {statement} statement"
        for row in listed:
            codes = f" ({row.charges})" if row.charges else ""
            yield _wrapped(f"§{row.section:<11}{row.treatment:<10}{row.title}{codes}", 26)


def _wrapped(text: str, indent: int = 6) -> str:
    return textwrap.fill(text, 100, initial_indent="    ", subsequent_indent=" " * indent)


@click.command(epilog="Example: trueup schema > events.schema.json")
def schema() -> None:
    """The JSON Schema of the events that the ledger accepts."""
    click.echo(json.dumps(event_schema(), indent=2, ensure_ascii=False))
