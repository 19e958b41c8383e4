"""The inputs that a day expects, and has not been excused from."""

from ledger.engine.day import Day, remembered
from ledger.engine.facts import Key
from ledger.engine.formulas import lacking
from ledger.engine.series import Label, Lack, Series
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.nodal import DETERMINANT_KEYS, DamAwarded, TradeReported
from ledger.events.standing import LOAD_TOTAL, InputExpected, InputWaived, expected_as


def expectation(day: Day, subject: Key) -> InputExpected | None:
    expected = day.record(InputExpected, subject)
    return None if expected is None or day.record(InputWaived, subject) else expected


def expecting_parties(day: Day) -> set[tuple[str]]:
    return {(qse,) for qse, _ in day.distinct(InputExpected, "qse", "input") if qse}


def lack_of(expected: InputExpected) -> Lack:
    what = f"read of meter {expected.meter}" if expected.meter else f"{expected.input} all day"
    detail = f"no {what}, though expected from {expected.first_day}"
    return Lack(expected.supplied_by, expected.qse or "", expected.location or "", detail)


@remembered
def awaited(day: Day, expected: InputExpected, unit: str) -> Series:
    """Missing in every interval. An explanation cites the expectation."""
    series = lacking(lack_of(expected), day.intervals)
    if day.explaining:
        label = Label(expected.input, "expected, and not come", unit, expected.meter or expected.qse or "")
        series.origin = ("input", label, lambda index: day.evidence(expected))
    return series


def _is_read(day: Day, meter: str) -> bool:
    """An event is only ever added, so once a meter has a read, no later one need be heard of."""
    events = day.facts.events(MeterRead, (meter,))
    if events and (first := events[0].data.mwh).complete and first.length:
        return True
    return _has_value(events) or _has_value(day.events(MeterRead, meter))


def _has_value(reads: list[Event]) -> bool:
    return any(value is not None for read in reads for value in read.data.mwh.values)


def _is_met_by_another(day: Day, expected: InputExpected) -> bool:
    """A total of load and the meters at its point stand for each other. A cut names its own gaps."""
    name, qse, location = str(expected.meter), str(expected.qse), str(expected.location)
    return any(
        _is_read(day, meter)
        if name.startswith(LOAD_TOTAL) or meter.startswith(LOAD_TOTAL)
        else meter != name == expected_as(meter, qse, location)
        for (meter,) in day.keys(MeterRead, qse=qse, location=location, kind=expected.kind)
    )


@remembered
def _unread(day: Day, qse: str) -> dict[Key, list[InputExpected]]:
    unread: dict[Key, list[InputExpected]] = {}
    subjects = day.keys(InputExpected, qse=qse, input="meter")
    for subject in sorted(subject for (subject,) in subjects if not _is_read(day, subject[1])):
        if (each := expectation(day, subject)) and each.qse == qse and not _is_met_by_another(day, each):
            unread.setdefault((each.location, each.kind), []).append(each)
    return unread


def unread_meters(day: Day, qse: str) -> dict[Key, list[InputExpected]]:
    """The QSE's expected meters that have no read at all, by location and kind."""
    return _unread(day, qse) if InputExpected in day.facts.kinds else {}


@remembered
def _unstated(day: Day, qse: str) -> list[InputExpected]:
    awards, trades = expectation(day, ("awards", qse)), expectation(day, ("trades", qse))
    if awards and day.records(DamAwarded, qse=qse):
        awards = None
    if trades and (day.records(TradeReported, buyer=qse) or day.records(TradeReported, seller=qse)):
        trades = None
    return [each for each in (awards, trades) if each]


def unstated_positions(day: Day, qse: str) -> list[InputExpected]:
    """The expectations of the QSE's awards and of its trades, where none has come."""
    return _unstated(day, qse) if InputExpected in day.facts.kinds else []


@remembered
def _determinants(day: Day, name: str) -> dict[Key, InputExpected]:
    found = (expectation(day, subject) for (subject,) in day.keys(InputExpected, name=name))
    declared = day.terms.rulebook.determinants[name].keys
    return {
        (name, *(getattr(each, key) if key in declared else None for key in DETERMINANT_KEYS)): each
        for each in sorted(filter(None, found), key=lambda each: each.qse or "")
    }


def expected_determinants(day: Day, name: str) -> dict[Key, InputExpected]:
    """By the fact that would state each. The rulebook must read that name."""
    return _determinants(day, name) if InputExpected in day.facts.kinds else {}
