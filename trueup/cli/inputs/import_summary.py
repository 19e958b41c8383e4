"""What an import or a withdrawal did, in words."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from trueup.api.vocabulary import FAULTS_SHOWN
from trueup.wording import balance_text, counted, days_text

if TYPE_CHECKING:
    from trueup.api.vocabulary import ImportReport, Moved

MONEY_SHOWN = 10
_READS = ("meter reads", "metered generation", "Smart Meter Texas usage")


def report_text(title: str, report: "ImportReport", dry_run: bool) -> str:
    """`title` names the files."""
    events = _happened({"new": report.new, "already stored": report.repeats})
    lines = [f"Days: {days_text(report.days)}."] * bool(report.days)
    lines.append(f"Events: {', '.join(events) or 'none'}.")
    if report.faults:
        lines.append(f"{counted(len(report.faults), 'bad line')} skipped.")
    if report.restated:
        lines.append(f"Stated again, having been withdrawn: {counted(report.restated, 'event')}.")
    if not report.restored:
        lines += [*value_lines(report), *money_lines(report, whole=dry_run)]
    lines += _first(report.notes) + _first([f"Skipped {fault}" for fault in report.faults])
    if dry_run:
        lines.append("A dry run: nothing was stored.")
    elif report.number:
        lines.append(f"This is import {report.number}; `trueup withdraw {report.number}` takes it back.")
    heading = f"{title}: {'an exported ledger' if report.restored else ', '.join(report.layouts)}"
    return "\n  ".join([heading, *lines])


def report_fields(files: Sequence[str], report: "ImportReport", dry_run: bool) -> dict[str, Any]:
    """The same for a script, with what did not happen too."""
    values = report.values
    fields = {each.name: getattr(report, each.name) for each in dataclasses.fields(report)}
    for name in ("faults", "money", "to_pending", "from_pending"):
        fields[name] = [each._asdict() for each in fields[name]]
    counts = {name: getattr(values, name) for name in ("new", "replaced", "unchanged", "lost", "dropped")}
    counts["losses"] = [loss._asdict() | {"count": count} for loss, count in values.losses.most_common()]
    number = None if dry_run else report.number
    return (
        {"files": list(files), "dry_run": dry_run}
        | fields
        | {"number": number, "values": counts, "balance": report.balance._asdict()}
    )


def _happened(counts: dict[str, int]) -> list[str]:
    return [f"{count:,} {what}" for what, count in counts.items() if count]


def value_lines(report: "ImportReport") -> Iterator[str]:
    values = report.values
    nouns = {"price" if "price" in each else "read" if each in _READS else "value" for each in report.layouts}
    noun = nouns.pop() if len(nouns) == 1 else "value"
    others = {
        "replaced": values.replaced,
        "lost to what is in force": values.lost,
        "unchanged": values.unchanged,
    }
    if values.new:
        yield ", ".join([counted(values.new, f"new {noun}"), *_happened(others)]) + "."
    elif first := next(filter(others.get, others), None):
        yield ", ".join([f"{counted(others.pop(first), noun)} {first}", *_happened(others)]) + "."
    for loss, count in values.losses.most_common():
        yield f"Not used: {counted(count, 'value')}, such as {values.examples[loss]}: {loss.reason}."
        if loss.remedy:
            yield f"  To make them count, {loss.remedy}."
    if values.dropped:
        yield "An award or a trade is replaced whole. To keep both parts, import their files together."
        yield from _first([f"  {dropped}" for dropped in values.dropped])


def money_lines(report: "ImportReport", whole: bool) -> Iterator[str]:
    """Unless `whole`, only the largest changes are listed."""
    most = None if whole else MONEY_SHOWN
    if report.lines_changed:
        yield f"Money moved: {report.moved:,f} on {counted(report.lines_changed, 'line')}."
    yield from _amounts(report.money, most, "+")
    if report.lines_pending:
        known = ", of which this much was known:" if report.to_pending else "."
        yield f"Now pending: {counted(report.lines_pending, 'line')}{known}"
        yield from _amounts(report.to_pending, most)
    if report.from_pending:
        yield "No longer pending, at their last amounts:"
        yield from _amounts(report.from_pending, most)
    if any(report.balance):
        yield f"These days, all parties: {balance_text(report.balance)}."
    wanting = [f"{counted(report.held, 'price')} held"] * bool(report.held)
    wanting += [f"{counted(report.missing, 'input')} missing"] * bool(report.missing)
    if wanting:
        yield f"On these days: {', '.join(wanting)}; `trueup gaps` names them."


def _amounts(amounts: "list[Moved]", most: int | None, sign: str = "") -> Iterator[str]:
    largest = sorted(amounts, key=lambda each: -abs(each.amount))[:most]
    rows = [(each.party, each.charge, f"{each.amount:{sign},f}") for each in sorted(largest)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for party, charge, amount in rows:
        yield f"  {party:{widths[0]}}  {charge:{widths[1]}}  {amount:>{widths[2]}}"
    if more := len(amounts) - len(rows):
        yield f"  … and {more:,} smaller totals"


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - FAULTS_SHOWN
    return lines[:FAULTS_SHOWN] + [f"… and {more:,} more"] * (more > 0)
