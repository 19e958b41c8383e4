"""The `explain` command: a line's working as a tree for people, or as JSON."""

import json
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import click

from trueup.api import Ledger
from trueup.api.vocabulary import Event, Explanation, Step, operating_day, time_text
from trueup.cli.listings import listing_command
from trueup.cli.output import print_rows, say

BRANCHES_SHOWN = 24
EVENTS_SHOWN = 4
COLUMNS = ("day", "party", "charge", "location", "resource", "hour", "interval", "amount", "section")


def _print(ledger: Ledger, choice: dict[str, Any], format: str) -> bool:
    print_lines(ledger.explain(**choice), format)
    return True


def print_lines(explanations: Sequence[Explanation], format: str) -> None:
    print_explanations(explanations, format, COLUMNS, _tree, "--location, --hour and --interval")


def print_explanations(
    explanations: Sequence[Any],
    format: str,
    columns: Sequence[str],
    tree: Callable[[Any], Iterable[str]],
    choosers: str,
) -> None:
    """Of a day's lines, or a month's."""
    if format == "json":
        for index, each in enumerate(explanations):
            click.echo(("," if index else "[") + json.dumps(each.as_json(), ensure_ascii=False))
        click.echo("]")
    elif format == "csv":
        rows = (
            (
                *(getattr(each, name) for name in columns),
                each.working.formula,
                each.working.filled,
                " ".join(e.id for e in each.events),
            )
            for each in explanations
        )
        print_rows([*columns, "formula", "filled", "events"], rows, format)
    else:
        for each in explanations:
            click.echo("\n".join(tree(each)) + "\n")
        if len(explanations) > 4:
            say(f"{len(explanations)} lines. {choosers} choose fewer.")


explain = listing_command("explain", _print, ("table", "csv", "json"))


def _tree(line: Explanation) -> Iterator[str]:
    period = f"interval {line.interval}" if line.interval else f"hour {line.hour}"
    subject = ", ".join(filter(None, (line.party, line.location, line.resource)))
    amount = "pending" if line.amount is None else f"{line.amount:,f}"
    clock = operating_day(line.day).clock(line.hour, line.interval)
    yield f"{line.charge} of {subject}, {line.day} {period} ({clock}): {amount}"
    yield f"{line.title}, §{line.section}, under {line.rulebook} version {line.version}"
    remarks = []
    for each in line.withdrawn:
        since = " ".join(filter(None, (time_text(each.time), each.data.reason and f"({each.data.reason})")))
        remarks.append(f"Withdrawn, and not counted: {each.data.id} of {each.data.source}, since {since}")
    yield from working_lines(line, *remarks, line.note)


def working_lines(line: Any, *remarks: str) -> Iterator[str]:
    yield from (textwrap.fill(f"Our reading: {each}", 110, subsequent_indent="  ") for each in line.readings)
    yield from (f"Missing: {each}" for each in line.missing)
    yield from filter(None, remarks)
    yield from _step(line.working, "", "", set())


def _step(step: Step, lead: str, indent: str, shown: set[Step]) -> Iterator[str]:
    value = (
        ("withheld" if step.withheld else "missing")
        if step.value is None
        else " ".join(filter(None, (step.value, step.unit.replace("time", "").replace("duration", ""))))
    )
    about = "; ".join(filter(None, (step.meaning, step.about, step.period)))
    if step in shown and (step.inputs or step.formula):
        yield f"{lead}{step.name} = {value}  ({about}; see above)"
        return
    shown.add(step)
    yield f"{lead}{step.name} = {value}  ({about})"
    details = [
        f"= {text}" for text in dict.fromkeys((step.formula, step.filled)) if text and text != step.value
    ]
    details += step.notes
    for verb, events in (("from", step.events), ("replacing", step.replaced), ("held:", step.held)):
        details += _events(verb, events)
    yield from (f"{indent}{'│' if step.inputs else ' '}   {detail}" for detail in details)

    branches = step.inputs[:BRANCHES_SHOWN]
    for branch in branches:
        last = branch is step.inputs[-1]
        yield from _step(
            branch, indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  "), shown
        )
    if more := len(step.inputs) - len(branches):
        yield f"{indent}└─ … and {more:,} more, which --format json lists"


def _events(verb: str, events: Sequence[Event]) -> Iterator[str]:
    for event in events[:EVENTS_SHOWN]:
        yield f"{verb} {event.type} {event.id} ({event.source}, {time_text(event.time)})"
    if len(events) > EVENTS_SHOWN:
        yield f"… and {len(events) - EVENTS_SHOWN:,} more events"
