"""The gaps that standing facts make under every rulebook, whether or not a line shows them.

They find nothing on a day with no standing fact, so a released version gives what it gave.
"""

from collections.abc import Iterator

from ledger.engine.expected import (
    expectation,
    expecting_parties,
    lack_of,
    unread_meters,
    unstated_positions,
)
from ledger.engine.missing import lacks_in
from ledger.engine.rulebook import Check
from ledger.events.common import MeterRead
from ledger.events.standing import DealAgreed, InputExpected, RightAwarded
from ledger.rules.language import Day, Lack, once


def absent_reads_and_trades(day: Day, qse: str) -> Iterator[Lack]:
    yield from (lack_of(each) for meters in unread_meters(day, qse).values() for each in meters)
    yield from (lack_of(each) for each in unstated_positions(day, qse) if each.input == "trades")


def absent_awards(day: Day, qse: str) -> Iterator[Lack]:
    yield from (lack_of(each) for each in unstated_positions(day, qse) if each.input == "awards")


def expected_names(day: Day) -> list[tuple[str]]:
    return [(name,) for name, declared in day.terms.rulebook.determinants.items() if declared.expected(day)]


def absent_determinants(day: Day, name: str) -> Iterator[Lack]:
    declared = day.terms.rulebook.determinants[name]
    for fact in declared.expected(day):
        yield from lacks_in(declared(day, *filter(None, fact[1:])).missing or {})


def meters_read_elsewhere(day: Day) -> Iterator[Lack]:
    """Such a read meets the expectation, and is settled where it says."""
    if not day.distinct(InputExpected, "qse", "input"):
        return
    fields = ("qse", "location", "kind", "meter")
    for *place, meter in {*day.distinct(InputExpected, *fields)}.difference(day.distinct(MeterRead, *fields)):
        expected = meter and day.events(MeterRead, meter) and expectation(day, ("meter", meter))
        if expected and [expected.qse, expected.location, expected.kind] == place:
            detail = f"meter {meter} is expected as {expected.kind} here, but its reads put it elsewhere"
            yield Lack(MeterRead.TYPE, place[0], place[1], detail)


def _unread(day: Day, model: type[DealAgreed | RightAwarded], market: str) -> Iterator[Lack]:
    rulebook = day.terms.rulebook
    if rulebook.market != market or model.TYPE in rulebook.inputs:
        return
    for each in day.records(model):
        if each.is_carried() and each.delivers_on(day.calendar.date):
            detail = f"version {rulebook.version} of {rulebook.name} cannot read {each.title}"
            advice = ": adopt the latest" if market == "nodal" else ""
            yield Lack(model.TYPE, each.party, each.location, detail + advice)


def unread_deals(day: Day) -> Iterator[Lack]:
    return _unread(day, DealAgreed, "nodal")


def unread_rights(day: Day) -> Iterator[Lack]:
    return _unread(day, RightAwarded, "nodal")


def positions_on_a_zonal_day(day: Day) -> Iterator[Lack]:
    yield from (*_unread(day, DealAgreed, "zonal"), *_unread(day, RightAwarded, "zonal"))


CHECKS = (
    Check(expecting_parties, absent_reads_and_trades, "missing"),
    Check(expecting_parties, absent_awards, "missing", "day-ahead"),
    Check(expected_names, absent_determinants, "missing"),
    Check(once, unread_deals, "missing"),
    Check(once, unread_rights, "missing", "day-ahead"),
    Check(once, positions_on_a_zonal_day),
    Check(once, meters_read_elsewhere),
)
