"""The series that rules start from, each as the events in force leave it."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import date
from functools import lru_cache
from typing import Any

from ledger.blocks import block_hours
from ledger.calendar import ONE_DAY, operating_day
from ledger.engine.day import Day, Evidence, remembered
from ledger.engine.facts import in_force, precedence
from ledger.engine.series import Label, Lack, Series, fitted
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.copies import original
from ledger.events.fields import Data, Listed
from ledger.events.midnight import START_UP_INTERVALS
from ledger.events.own import FactsCarried
from ledger.events.standing import Position
from ledger.vectors import Vector, joined, vector, zeros

ALL_HELD = "every posting came after the price was final, so the earliest is used"


def evidence_of(stating: list[Event], is_held: Callable[[Event], bool] = lambda event: False) -> Evidence:
    if not stating:
        return Evidence()
    *weaker, winner = stating
    held = [event for event in weaker if is_held(event)]
    note = ALL_HELD if is_held(winner) else "a later posting is held: the price was final" if held else ""
    return Evidence([winner], [event for event in weaker if event not in held], held, note)


def field(day: Day, record: Data, name: str, label: Label, lack: Lack | None = None) -> Series:
    """One number of a record. `lack` names the gap if the record leaves it out."""
    value = getattr(record, name)
    return day.given(label, [lack if value is None and lack else value], record)


def listed_mw(day: Day, record: Any, label: Label) -> Series:
    """The `mw` of an award or trade, which is 0 in the periods that it does not list."""
    periods = day.hours if record.hourly() else day.intervals
    values = record.mw.vector
    if len(values) < periods:
        values = joined([zeros(record.first - 1), values, zeros(periods + 1 - record.first - len(values))])
    series = Series(values, record.mw.denominator)
    if day.explaining:
        series.origin = ("input", label, lambda index: day.evidence(record) if values[index] else Evidence())
    return series


def block_mw(day: Day, record: Position, label: Label, periods: int) -> Series:
    """The `mw` of a deal or a right, which is 0 outside its block, by hour or by interval."""
    values = _block_flags(record.block, day.calendar.date, periods // day.hours) * record.mw.numerator
    series = Series(values, record.mw.denominator)
    if day.explaining:
        series.origin = ("input", label, lambda index: day.evidence(record) if values[index] else Evidence())
    return series


@lru_cache(maxsize=64)
def _block_flags(block: str, day: date, per_hour: int) -> Vector:
    hours = block_hours(block, day)
    return vector([int(hour in hours) for hour in range(1, operating_day(day).hours + 1)]).repeated(per_hour)


def posted(
    day: Day,
    model: type[Listed],
    key: tuple[Any, ...],
    name: str,
    label: Label,
    lack: Lack | None = None,
    periods: int | None = None,
) -> Series:
    """A list field as last stated. A period never stated is 0, or missing if `lack` names the gap.

    `periods` is its length, where the type alone does not say whether it is hourly.
    """
    periods = periods or (day.hours if model.HOURLY else day.intervals)
    stated = in_force(sorted(day.events(model, *key), key=precedence), name, periods)
    series = stated.series(lack)
    if day.explaining:
        series.origin = ("input", label, lambda index: evidence_of(stated.stating(index)))
    return series


def posted_peak(day: Day, model: type[Listed], key: tuple[str, ...], name: str, label: Label) -> Series:
    """One value: the greatest of a list field as last stated."""
    stated = in_force(sorted(day.events(model, *key), key=precedence), name, day.intervals)
    series = Series([max(stated.values)], stated.denominator)
    if day.explaining:
        series.origin = (
            "input",
            label,
            lambda _: Evidence(list(filter(None, dict.fromkeys(stated.winners)))),
        )
    return series


def snapshot(
    day: Day, model: type[Listed], key: tuple[str, ...], name: str, label: Label, at: Series
) -> Series:
    """A list field as the events up to each hour's time `at` left it. What was never submitted is 0."""
    periods = day.hours if model.HOURLY else day.intervals
    events = sorted((e for e in day.events(model, *key) if getattr(e.data, name) is not None), key=precedence)
    times = [event.time for event in events]
    cut_offs = fitted(at, periods)
    seen = {moment: bisect_right(times, moment) for moment in set(at.values)}
    views = {count: in_force(events[:count], name, periods) for count in set(seen.values())}
    denominator = max(view.denominator for view in views.values())
    chosen = [views[seen[moment]] for moment in cut_offs.values]
    values = [view.numerators[index] * (denominator // view.denominator) for index, view in enumerate(chosen)]
    series = Series(values, denominator, cut_offs.missing if events else None)

    def cite(index: int) -> Evidence:
        cited = evidence_of(chosen[index].stating(index))
        late = [
            event.id
            for event in in_force(events, name, periods).stating(index)
            if event.time > cut_offs.values[index]
        ]
        note = f"submitted after the cut-off, and not counted: {', '.join(late)}" if late else ""
        return cited._replace(note=note or ("" if cited.events else "never submitted, so 0"))

    if day.explaining:
        series.origin = ("input", label, cite, at)
    return series


def notice(day: Day, model: type[Data], key: str, label: Label, lack: Lack) -> Series:
    """The `time` of the event in force."""
    events = day.events(model, key)
    if not events:
        return day.given(label, [lack])
    latest = max(events, key=precedence)
    return day.given(label, [latest.time], latest.data)


@remembered
def carried(day: Day) -> dict[tuple[str, str], list[Event]]:
    """The reads and prices of the day before, by their type and their meter or location."""
    copies: dict[tuple[str, str], list[Event]] = {}
    for event in map(original, day.events(FactsCarried)):
        name = event.data.meter if event.type == MeterRead.TYPE else event.data.location
        copies.setdefault((event.type, name), []).append(event)
    return copies


def before_midnight(day: Day, ranked: list[Event], name: str, lack: Lack, label: Label) -> Series:
    before = operating_day(day.calendar.date - ONE_DAY)
    skipped = before.intervals - START_UP_INTERVALS
    stated = in_force(ranked, name, before.intervals)
    absent = stated.unstated(lack._replace(detail=f"{lack.detail} in these intervals of {before.date}")) or {}
    missing = {index - skipped: each for index, each in absent.items() if index >= skipped}
    series = Series(stated.values[skipped:], stated.denominator, missing or None)
    if day.explaining:
        series.origin = ("input", label, lambda index: evidence_of(stated.stating(index + skipped)))
    return series
