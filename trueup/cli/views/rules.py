"""Commands about the rules and the events, rather than about a day's figures."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any

import click

from trueup.api import Ledger
from trueup.api.vocabulary import Rule, Rulebook, event_schema, find_rulebook, kind_rows, latest_rulebooks
from trueup.cli.listings import listing_command
from trueup.cli.output import print_table


def _print(ledger: Ledger, choice: dict[str, Any], format: str) -> bool:
    if format != "table" or choice["kinds"]:
        return False
    rows = ledger.rules(**choice)
    if rows.columns:
        # A loss factor is read by every share of load, which no terminal is wide enough to list.
        shown = rows.columns.index("visibility")
        print_table(rows.columns[:shown], [row[:shown] for row in rows])
        return True
    name = choice.get("rulebook")
    rulebooks = [find_rulebook(name, choice.get("version"))] if name else latest_rulebooks()
    parts = [_described(each, rulebooks[:place]) for place, each in enumerate(rulebooks)]
    if any(each.determinants for each in rulebooks):
        parts.append(_kinds())
    click.echo("\n\n".join("\n".join(lines) for lines in parts))
    return True


rules = listing_command("rules", _print, stored=False)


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
