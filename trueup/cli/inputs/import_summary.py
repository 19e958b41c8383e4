"""What an import or a withdrawal did, in words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from trueup.api.vocabulary import FAULTS_SHOWN
from trueup.wording import balance_text, counted, days_text

if TYPE_CHECKING:
    from trueup.api.vocabulary import ImportReport, Moved

MONEY_SHOWN = 10


def report_text(title: str, report: "ImportReport", dry_run: bool) -> str:
    """`title` names the files."""
    lines = [
        f"Days: {days_text(report.days)}.",
        f"Events: {report.new:,} new, {report.repeats:,} already stored"
        + (f"; {counted(len(report.faults), 'bad line')} skipped." if report.faults else "."),
    ]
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


def value_lines(report: "ImportReport") -> Iterator[str]:
    values = report.values
    unchanged = f", {values.unchanged:,} as they were" * bool(values.unchanged)
    lost = f"{values.lost:,} lost to what is in force"
    yield f"Values: {values.new:,} new, {values.replaced:,} replaced, {lost}{unchanged}."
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
    hint = "; `trueup gaps` names them" if report.held or report.missing else ""
    held, missing = counted(report.held, "price"), counted(report.missing, "input")
    yield f"On these days: {held} held, {missing} missing{hint}."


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
