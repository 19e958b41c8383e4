"""Prices in force, with those held that came after they were final (Nodal Protocols §6.3)."""

from functools import partial
from typing import Any

from ledger.calendar import Instant, time_text
from ledger.engine.day import Day, remembered
from ledger.engine.facts import InForce, in_force
from ledger.engine.inputs import before_midnight, carried, evidence_of
from ledger.engine.series import ZERO, Label, Lack, Series
from ledger.engine.set_aside import unread
from ledger.events import Event
from ledger.events.common import HOURLY_PRICES, PricePosted
from ledger.events.nodal import LmpPosted

REAL_TIME_PRICES = ("energy", "energy_weighted", "capacity_real_time")


def is_held(day: Day, event: Event) -> bool:
    """Whether a price posting came after its price was final, without the board's approval."""
    return _is_late(day.terms.prices_final(day.calendar.date), event)


def _is_late(final: Instant | None, event: Event) -> bool:
    real_time = event.type == LmpPosted.TYPE or event.data.kind in REAL_TIME_PRICES
    return real_time and final is not None and event.time > final and not event.data.board_approved


def price_rank(final: Instant | None, event: Event) -> tuple[Any, ...]:
    """Any posting that counts beats those held, and among those the earliest wins."""
    if _is_late(final, event):
        return 0, -event.time, event.source, event.id
    return 1 + event.data.board_approved, event.time, event.source, event.id


def ranked_prices(day: Day, events: list[Event]) -> list[Event]:
    """Weakest first."""
    if len(events) < 2:
        return events
    return sorted(events, key=partial(price_rank, day.terms.prices_final(day.calendar.date)))


def prices_in_force(day: Day, kind: str, location: str, market: str | None) -> InForce:
    events = ranked_prices(day, day.events(PricePosted, kind, location, market))
    return in_force(events, "prices", day.hours if kind in HOURLY_PRICES else day.intervals)


@remembered
def price(day: Day, name: str, kind: str, location: str, market: str | None = None) -> Series:
    """The price of a kind at a location, under the protocol's name for it."""
    stated = prices_in_force(day, kind, location, market)
    length = day.hours if kind in HOURLY_PRICES else day.intervals
    keys = {} if kind.startswith("capacity") else {"location": location}  # A service's name tells its place.
    if (missing := unread(day, name, length, bool(stated.ranked), **keys)) is not ZERO:
        return missing
    periods = "hours" if kind in HOURLY_PRICES else "intervals"
    detail = f"no {kind} price{f' of market {market}' if market else ''} in these {periods}"
    series = stated.series(Lack(PricePosted.TYPE, "", location, detail))
    if day.explaining:
        unit = "$/MW" if kind in ("rprs", "rprs_shadow", "capacity", "capacity_real_time") else "$/MWh"
        label = Label(name, f"{kind} price", unit, f"{location}, {market}" if market else location)
        series.origin = ("input", label, lambda i: evidence_of(stated.stating(i), lambda e: is_held(day, e)))
    return series


def lmp(day: Day, location: str, start: int) -> Series:
    events = ranked_prices(day, day.events(LmpPosted, location, start))
    if not events:
        interval = (
            max(0, start - day.calendar.start) * day.intervals // (day.calendar.end - day.calendar.start)
        )
        value: Any = Lack(LmpPosted.TYPE, "", location, f"no LMP from {time_text(start)}", interval + 1)
    else:
        value = events[-1].data.price
    label = Label("LMP", "locational marginal price", "$/MWh", location)
    series = day.given(label, [value])
    if day.explaining:
        series.origin = ("input", label, lambda _: evidence_of(events, lambda event: is_held(day, event)))
    return series


def prices_before_midnight(day: Day, location: str) -> Series:
    """The energy price in the last twelve intervals of the day before."""
    events = carried(day).get((PricePosted.TYPE, location), [])
    lack = Lack(PricePosted.TYPE, "", location, "no energy price")
    return before_midnight(
        day, ranked_prices(day, events), "prices", lack, Label("MCPE", "energy price", "$/MWh", location)
    )


def held_periods(day: Day, kind: str, location: str) -> set[int]:
    """The periods in which a held posting gives another price than the one in force."""
    events = day.events(PricePosted, kind, location, None)
    if len(events) < 2 or not (held := [event for event in events if is_held(day, event)]):
        return set()
    stated = prices_in_force(day, kind, location, None)
    # A file of history that states no time is the original, not a late price, when the board corrects it.
    unapproved = in_force(
        [each for each in stated.ranked if not each.data.board_approved], "prices", day.intervals
    )
    return {
        index + 1
        for event in held
        for index, value in enumerate(event.data.prices.values, event.data.first - 1)
        if value is not None
        and not (event.time_assumed and event is unapproved.winners[index])
        and value * stated.denominator != stated.numerators[index] * event.data.prices.denominator
    }


def lmp_is_held(day: Day, location: str, start: int) -> bool:
    """Whether a held posting gives another LMP than the one in force."""
    *weaker, winner = ranked_prices(day, day.events(LmpPosted, location, start))
    return any(is_held(day, event) and event.data.price != winner.data.price for event in weaker)
