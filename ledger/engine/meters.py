"""Meter reads in force, by the QSE, location and kind that each winning read gives."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ledger.engine.day import Day, Evidence, remembered
from ledger.engine.expected import awaited, unread_meters
from ledger.engine.facts import InForce, amended, in_force
from ledger.engine.formulas import total
from ledger.engine.inputs import before_midnight, carried, evidence_of
from ledger.engine.series import Label, Lack, Series
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.standing import InputExpected
from ledger.vectors import flags

# Where a read counts: its QSE, location and kind, and then whatever else a rule tells reads apart by.
Place = tuple[Any, ...]
Placing = Callable[[MeterRead], Place]

_PLACED_BY = ("qse", "location", "kind")
_place: Placing = attrgetter(*_PLACED_BY)
_place_and_losses: Placing = attrgetter(*_PLACED_BY, "tdsp", "loss_code")

_PREMISES = {
    "read": "read",
    "proxy_day": "estimated from a proxy day",
    "same_weekday": "estimated from the same weekday",
    "mean": "estimated at the cut's mean",
    "missing": "with no estimate",
}


class Read(NamedTuple):
    """A meter's MWh in the intervals whose winning reads give this TDSP and loss code."""

    meter: str
    tdsp: str | None
    loss_code: str | None
    mwh: Series


def read_rank(event: Event) -> tuple[Any, ...]:
    return event.data.quality == "actual", event.time, event.source, event.id


def laid_reads(day: Day, events: list[Event]) -> tuple[InForce, bool]:
    """Of all a meter's reads: what is in force, and whether any two differ in place.

    A live meter sends a read an interval, so each time only the new ones are looked at.
    """
    meter = events[0].data.meter if events else ""
    if meter in day.laid_reads:
        stated, moves = day.laid_reads[meter]
        if added := events[len(stated.ranked) :]:
            stated = amended(stated, added, read_rank)
    else:
        moves, added = False, events[1:]
        stated = in_force(sorted(events, key=read_rank), "mwh", day.intervals)
    if added:
        moves = moves or len(set(map(_place_and_losses, [each.data for each in (events[0], *added)]))) > 1
        day.laid_reads[meter] = stated, moves
    return stated, moves


def _lacks_premises(stated: InForce) -> bool:
    """Whether the meter is a cut whose strongest read says that some of its premises have no value."""
    return bool(stated.ranked and (cut := stated.ranked[-1].data.cut) and cut.get("missing"))


def reads_in_force(day: Day, meter: str) -> InForce:
    stated = laid_reads(day, day.events(MeterRead, meter))[0]
    return in_force([], "mwh", day.intervals) if _lacks_premises(stated) else stated


@remembered
def _placed_reads(day: Day, meter: str, place_of: Placing) -> dict[Place, Series]:
    """A meter's MWh under each place that its winning reads give it. An unread interval is missing in all."""
    stated, moves = laid_reads(day, day.events(MeterRead, meter))
    detail = f"no read of meter {meter} in these intervals"
    if _lacks_premises(stated):
        detail = f"meter {meter} has premises with no read and no estimate; see `trueup premises status`"
        examples, stated = stated.ranked[-1:], reads_in_force(day, meter)
    elif moves:
        examples = list(filter(None, stated.winners))
    else:
        examples = stated.ranked[-1:] if stated.complete or any(stated.winners) else []
    places = {place_of(event.data): event for event in examples}
    placed = {}
    for place, example in places.items():
        lack = None if stated.complete else Lack(MeterRead.TYPE, place[0], place[1], detail)
        series = placed[place] = stated.series(lack)
        if len(places) > 1:
            series.numerators *= flags(
                np.array([bool(e and place_of(e.data) == place) for e in stated.winners])
            )
        if day.explaining:
            label = Label("read", f"{place[2]} metered", "MWh", meter)
            series.origin = ("input", label, _read_citer(stated, place_of, example))
    return placed


def _read_citer(stated: InForce, place_of: Placing, example: Event | None) -> Callable[[int], Evidence]:
    def cite(index: int) -> Evidence:
        cited, winner = evidence_of(stated.stating(index)), stated.winners[index]
        if not winner:
            return cited
        if example and place_of(winner.data) != place_of(example.data):
            return Evidence([winner, example], note="in this interval the meter counts elsewhere")
        if cut := winner.data.cut:
            counts = ", ".join(f"{cut[name]} {words}" for name, words in _PREMISES.items() if cut.get(name))
            inputs = str(cut.get("inputs"))[:12]
            return cited._replace(note=f"a cut of premises: {counts or 'none'}; inputs {inputs}")
        return cited._replace(note="an estimated read") if winner.data.quality != "actual" else cited

    return cite


def meter_reads(day: Day, qse: str, location: str, kind: str) -> list[Series]:
    """The MWh of each of the QSE's meters of this kind there."""
    place = qse, location, kind
    meters = sorted(day.filed(MeterRead, _PLACED_BY, place))
    reads = [placed[place] for (meter,) in meters if place in (placed := _placed_reads(day, meter, _place))]
    return reads + [each.mwh for each in _unread_at(day, *place)]


def reads_at(day: Day, qse: str, location: str, kind: str) -> list[Read]:
    """The same, with a meter split by the TDSP and loss code of its winning reads."""
    place = qse, location, kind
    return [
        Read(meter, own[3], own[4], mwh)
        for (meter,) in sorted(day.filed(MeterRead, _PLACED_BY, place))
        for own, mwh in _placed_reads(day, meter, _place_and_losses).items()
        if own[:3] == place
    ] + _unread_at(day, *place)


def _unread_at(day: Day, qse: str, location: str, kind: str) -> list[Read]:
    if not (unread := unread_meters(day, qse)):
        return []
    return [
        Read(str(each.meter), None, None, awaited(day, each, "MWh"))
        for each in unread.get((location, kind), ())
    ]


def meter_places(day: Day) -> set[Place]:
    """The QSE, location and kind of each meter that is read or expected, replaced ones included."""
    expected = (place for place in day.distinct(InputExpected, *_PLACED_BY) if place[2])
    return {*day.distinct(MeterRead, *_PLACED_BY), *expected}


def metered(day: Day, qse: str, location: str, kind: str) -> Series:
    return total(meter_reads(day, qse, location, kind))


@remembered
def resource_reads(day: Day, resource: str, qse: str, location: str) -> Series:
    """The MWh of the meter named after a resource. With no read, it is missing."""
    stated = reads_in_force(day, resource)
    series = stated.series(
        Lack(MeterRead.TYPE, qse, location, f"no read of meter {resource} in these intervals")
    )
    if day.explaining:
        label = Label("MR", "metered output", "MWh", resource)
        series.origin = ("input", label, _read_citer(stated, _place, None))
    return series


def reads_before_midnight(day: Day, resource: str, qse: str, location: str) -> Series:
    """A resource's MWh in the last twelve intervals of the day before."""
    events = carried(day).get((MeterRead.TYPE, resource), [])
    lack = Lack(MeterRead.TYPE, qse, location, f"no read of meter {resource}")
    return before_midnight(
        day, sorted(events, key=read_rank), "mwh", lack, Label("MR", "metered output", "MWh", resource)
    )
