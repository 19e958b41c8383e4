"""Meter reads in force, by the QSE, location and kind that each winning read gives."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from ledger.engine.day import Day, Evidence, remembered
from ledger.engine.facts import InForce, amended, in_force
from ledger.engine.formulas import total
from ledger.engine.inputs import before_midnight, carried, evidence_of, unstated
from ledger.engine.series import Label, Lack, Series
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.midnight import carried_event


class Place(NamedTuple):
    qse: str
    location: str
    kind: str


def _read_rank(event: Event) -> tuple[Any, ...]:
    return event.data.quality == "actual", event.time, event.source, event.id


_place = attrgetter("data.qse", "data.location", "data.kind")


def _laid_reads(day: Day, meter: str) -> tuple[InForce, bool]:
    """The reads in force, and whether any two reads differ in place.

    A live meter sends a read an interval, so each time only the new ones are looked at.
    """
    events = day.events(MeterRead, meter)
    if meter in day.laid_reads:
        known, moves = day.laid_reads[meter]
        added = events[len(known.ranked) :]
        stated = amended(known, added, _read_rank)
    else:
        moves, added = False, events[1:]
        stated = in_force(sorted(events, key=_read_rank), "mwh", day.intervals)
    if added:
        moves = moves or len(set(map(_place, (events[0], *added)))) > 1
        day.laid_reads[meter] = stated, moves
    return stated, moves


def reads_in_force(day: Day, meter: str) -> InForce:
    return _laid_reads(day, meter)[0]


@remembered
def _placed_reads(day: Day, meter: str) -> dict[Place, Series]:
    """A meter's MWh under each place that its winning reads give it. An unread interval is missing in all."""
    stated, moves = _laid_reads(day, meter)
    winning = stated.winners if moves else [next(filter(None, stated.winners), None)]
    places = {_place(event): event for event in winning if event}
    placed = {}
    for fields, example in places.items():
        place, values = Place._make(fields), stated.values
        if len(places) > 1:
            here = [event and _place(event) == place for event in stated.winners]
            values = [value if counts else 0 for value, counts in zip(values, here, strict=True)]
        lack = Lack(MeterRead.TYPE, place.qse, place.location, f"no read of meter {meter} in these intervals")
        placed[place] = Series(values, stated.denominator, unstated(stated, lack))
        if day.explaining:
            label = Label("read", f"{place.kind} metered", "MWh", meter)
            placed[place].origin = ("input", label, _read_citer(stated, place, example))
    return placed


def _read_citer(stated: InForce, place: Place | None, example: Event | None) -> Callable[[int], Evidence]:
    def cite(index: int) -> Evidence:
        cited, winner = evidence_of(stated.stating(index)), stated.winners[index]
        if winner and example and _place(winner) != place:
            return Evidence([winner, example], note="in this interval the meter counts elsewhere")
        return (
            cited._replace(note="an estimated read") if winner and winner.data.quality != "actual" else cited
        )

    return cite


def meter_reads(day: Day, qse: str, location: str, kind: str) -> list[Series]:
    """The MWh of each of the QSE's meters of this kind there."""
    meters = day.keys(MeterRead, qse=qse, location=location, kind=kind)
    if not meters:
        return []
    place = Place(qse, location, kind)
    return [placed[place] for (meter,) in sorted(meters) if place in (placed := _placed_reads(day, meter))]


def metered(day: Day, qse: str, location: str, kind: str) -> Series:
    return total(meter_reads(day, qse, location, kind))


@remembered
def resource_reads(day: Day, resource: str, qse: str, location: str) -> Series:
    """The MWh of the meter named after a resource. With no read, it is missing."""
    stated = reads_in_force(day, resource)
    lack = Lack(MeterRead.TYPE, qse, location, f"no read of meter {resource} in these intervals")
    series = Series(stated.values, stated.denominator, unstated(stated, lack))
    if day.explaining:
        series.origin = (
            "input",
            Label("MR", "metered output", "MWh", resource),
            _read_citer(stated, None, None),
        )
    return series


def reads_before_midnight(day: Day, resource: str, qse: str, location: str) -> Series:
    """A resource's MWh in the last twelve intervals of the day before."""
    events = map(carried_event, carried(day).get((MeterRead.TYPE, resource), []))
    lack = Lack(MeterRead.TYPE, qse, location, f"no read of meter {resource}")
    return before_midnight(
        day, sorted(events, key=_read_rank), "mwh", lack, Label("MR", "metered output", "MWh", resource)
    )
