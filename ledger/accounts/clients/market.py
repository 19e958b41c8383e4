"""The totals that ERCOT would post for a day, worked out from a ledger that holds the whole market."""

from collections.abc import Iterator
from typing import Any

from ledger.decimals import Numbers
from ledger.engine.day import Day
from ledger.engine.determinants import Determinant
from ledger.engine.formulas import is_zero, total, where
from ledger.engine.series import Series, fitted
from ledger.events import Event
from ledger.events.fields import Data
from ledger.events.nodal import DeterminantPosted, TotalPosted
from ledger.events.standing import InputExpected
from ledger.rules.nodal import day_ahead_make_whole, pools, rights
from ledger.rules.nodal.ancillary.day_ahead import charge_price, obliged
from ledger.rules.nodal.shared.load import load_points, load_weight
from ledger.rules.nodal.shared.services import SERVICES
from ledger.rules.nodal.shared.shares import periods_of, posted_total
from ledger.rules.nodal.versions.version_1 import load_ratio_weight

SOURCE = "the ledger's own total"


def is_market_figure(day: Day, data: Data) -> bool:
    """Whether a whole market ignores it, so that its clients must too."""
    if isinstance(data, DeterminantPosted | InputExpected):
        declared = day.terms.rulebook.determinants.get(data.name or "")
        return bool(declared and declared.shadow_only)
    return isinstance(data, TotalPosted)


def market_totals(day: Day) -> tuple[list[Event], set[str]]:
    """Of a settled day: the totals as events, and the charges whose posted pool is not known yet."""
    events, waiting = [], set()
    for name, series in _pools_and_load(day):
        events.append(_event(day, TotalPosted, name=name, values=_numbers(series, day.intervals)))
        waiting.update([name] * bool(series.missing))
    for determinant, series in _determinants(day):
        if determinant.name in day.terms.rulebook.determinants:
            values = _numbers(series, periods_of(day, determinant.per))
            events.append(_event(day, DeterminantPosted, name=determinant.name, values=values))
            if series.missing:  # Or a total with no known value would count as 0.
                fields = {"input": "determinant", "name": determinant.name, "first_day": day.calendar.date}
                events.append(_event(day, InputExpected, **fields))
    return events, waiting


def _pools_and_load(day: Day) -> Iterator[tuple[str, Series]]:
    rulebook = day.terms.rulebook
    if rulebook.version == 1:
        yield "load_mwh", total(load_ratio_weight(day, qse) for qse in load_points(day))
        yield "LARTRNAMT", day.charged("LARTRNAMT")
    else:
        yield "load_mwh", total(load_weight(day, qse, "interval") for qse in load_points(day))
    if any(rule.charge == "LASRDAMT" for rule in rulebook.rules):
        yield "LASRDAMT", -day.charged("SRDIAMT", "SRDDAMT")


def _determinants(day: Day) -> Iterator[tuple[Determinant, Series]]:
    if day.terms.rulebook.version == 1:
        return
    for pool in (pools.NEUTRALITY, *pools.POOLS[1:]):
        inside = [each.charge for each in pool.inside_totals]
        for source in pool.sources:
            if not is_zero(amount := day.charged(source.charge, *inside)):
                yield posted_total(source), amount
            inside = []
    for service in SERVICES:
        if parties := obliged(day, service):
            yield service.posted_charge_price, charge_price(day, service)
            yield service.market_mw, total(service.obligation_mw(day, qse) for qse in parties)
    if not is_zero(amount := day.charged(day_ahead_make_whole.payment.charge)):
        buyers = day_ahead_make_whole.purchases_by_qse(day)
        yield posted_total(day_ahead_make_whole.payment), amount
        bought_mw = total(day_ahead_make_whole.bought_mw(day, qse) for qse in buyers)
        yield day_ahead_make_whole.market_bought_mw, bought_mw
    if holders := rights.holders(day):
        paid = total(rights.paid(day, holder) for holder in holders)
        yield rights.market_shortfall, where(paid > 0, rights.shortfall(day), 0)
        yield rights.market_paid, -paid


def _numbers(series: Series, periods: int) -> Numbers:
    full = fitted(series, periods)
    missing = full.missing or {}
    values = [None if index in missing else value for index, value in enumerate(full.values)]
    return Numbers(values, full.denominator, not missing)


def _event(day: Day, model: type[Data], **fields: Any) -> Event:
    data = object.__new__(model)
    vars(data).update(fields, day=day.calendar.date)
    return Event(SOURCE, fields["name"], day.calendar.start, data, b"", False)
