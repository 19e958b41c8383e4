"""The standing log as a chain, what is in force in it, and how it reaches the days."""

import json
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest

from ledger.calendar import STANDING, parse_time
from ledger.errors import BadFile
from ledger.events import parse_event
from ledger.events.copies import carriers
from ledger.events.standing import DealAgreed, InputExpected
from ledger.events.stored import read_stored
from ledger.standing.facts import in_force
from tests.ledger.standing.support import (
    ONE_OF_EACH,
    STATED,
    adopted,
    day_of,
    deal,
    expected,
    waived,
    withdrawn,
)
from tests.support import ROOT, event
from trueup import Ledger

DAY, NEXT = "2024-06-03", "2024-06-04"
FEE = {"admin_fee": "0.50"}


def total(ledger, day=DAY, **what_if):
    return sum(amount for _, amount in ledger.totals(day, **what_if))


def spans(ledger, model, as_of=None):
    found = in_force(ledger.books, model, as_of and parse_time(as_of))
    return [(each.event.id, str(each.first_day), each.last_day and str(each.last_day)) for each in found]


def test_a_standing_event_creates_no_day(ledger):
    report = ledger.import_events(ONE_OF_EACH)
    assert (report.new, report.standing, report.days, ledger.books.store.days()) == (6, 6, [], [])
    assert ledger.import_events(ONE_OF_EACH).repeats == 6
    assert ledger.verify().ok


def test_it_is_exported_restored_rebuilt_and_in_the_fingerprint(ledger, tmp_path):
    ledger.import_events(day_of(DAY))
    without = ledger.verify().fingerprint
    ledger.import_events([*ONE_OF_EACH, adopted("fee", "2024-01-01", parameters=FEE)])
    whole, lines = ledger.verify(receipt=tmp_path / "receipt"), b"\n".join(ledger.export())
    assert whole.ok and whole.fingerprint != without and whole.heads[-1].day is STANDING
    script = [sys.executable, ROOT / "tests/ledger/audit/check_export.py"]
    assert subprocess.check_output(script, input=lines).decode().strip() == whole.fingerprint

    assert ledger.rebuild() == [date(2024, 6, 3)]
    with Ledger(tmp_path / "restored.db") as restored:
        restored.import_events(map(json.loads, lines.splitlines()))
        assert restored.verify(against=tmp_path / "receipt") == ledger.verify() == whole
        assert restored.charges() == ledger.charges()

    ledger.books.store.query("DELETE FROM log WHERE day = 'standing' AND position > 6")
    ledger.rebuild()
    assert "the log was cut short" in ledger.verify(against=tmp_path / "receipt").faults[0]
    assert "carries rulebook.adopted 'fee'" in ledger.verify().faults[0]


def test_verify_finds_a_fact_that_was_not_carried_or_was_changed_on_the_way(ledger):
    ledger.import_events(day_of(DAY))
    with ledger.books.transaction():
        ledger.books.accept(parse_event(adopted("fee", "2024-01-01", parameters=FEE)))
    assert "does not carry rulebook.adopted 'fee'" in ledger.verify().faults[0]
    forged = parse_event(adopted("fee", "2024-01-01", parameters={"admin_fee": "0.01"}))
    with ledger.books.transaction():
        ledger.books.accept(*carriers(date(2024, 6, 3), [forged], 1))
    assert "which that log does not give it" in ledger.verify().faults[0]


def test_a_span_ends_when_the_next_begins_and_never_revives(ledger):
    ledger.import_events([expected("a", "2024-01-01"), expected("b", "2024-03-01", last_day="2024-03-31")])
    both = [("a", "2024-01-01", "2024-02-29"), ("b", "2024-03-01", "2024-03-31")]
    assert spans(ledger, InputExpected) == both
    ledger.import_events([expected("c", "2024-01-01", "2024-02-01T00:00:00Z", last_day="2024-01-09")])
    assert spans(ledger, InputExpected) == [("c", "2024-01-01", "2024-01-09"), both[1]]
    ledger.import_events([withdrawn("b"), withdrawn("c")])
    assert spans(ledger, InputExpected) == [("a", "2024-01-01", None)]
    assert spans(ledger, InputExpected, as_of="2024-01-15T00:00:00Z") == both


@pytest.mark.parametrize("stated", [*ONE_OF_EACH, adopted("a", DAY, parameters=FEE), deal("d", block="ATC")])
def test_a_stored_event_is_read_as_it_was_first(stated):
    parsed = parse_event(stated)
    stored = read_stored(parsed.text)
    assert (type(stored.data), vars(stored.data), stored.time) == (
        type(parsed.data),
        vars(parsed.data),
        parsed.time,
    )


def test_a_deal_is_replaced_whole(ledger):
    ledger.import_events([deal("later", "2024-02-01T00:00:00Z", last_day="2024-06-02"), deal("first")])
    assert spans(ledger, DealAgreed) == [("later", "2024-06-01", "2024-06-02")]


def test_an_adoption_reaches_days_before_and_after_it_but_a_days_own_beats_it(ledger):
    own = event("rulebook.adopted", "own", "2020-01-01T00:00:00Z", day="2024-06-05", rulebook="nodal")
    ledger.import_events(day_of(DAY))
    report = ledger.import_events([adopted("fee", "2024-01-01", time="2030-01-01T00:00:00Z", parameters=FEE)])
    assert (report.days, report.moved) == ([date(2024, 6, 3)], 48)
    ledger.import_events([*day_of(NEXT), *day_of("2024-06-05"), own])
    assert [total(ledger, day) for day in ledger.days()] == [1008, 1008, 960]
    assert total(ledger, as_of="2024-12-31") == 1008  # No as-of time hides an adoption.
    ledger.import_events([adopted("once", NEXT, last_day=NEXT)])
    assert [total(ledger, day) for day in ledger.days()] == [1008, 960, 960]
    ledger.import_events([withdrawn("fee")])
    assert total(ledger) == 960 and ledger.verify().ok


def test_an_import_of_standing_events_is_listed_tried_and_withdrawn(ledger):
    ledger.import_events([*day_of(DAY), *day_of(NEXT)])
    fee = [adopted("fee", "2024-01-01", last_day="2024-12-31", parameters=FEE)]
    assert ledger.import_events(fee, dry_run=True).moved == 96
    assert total(ledger) == 960
    number = ledger.import_events(fee).number
    [listed] = ledger.imports("2024-09")
    assert listed[2:8] == (date(2024, 1, 1), date(2024, 12, 31), 1, 192, Decimal(96), "in force")
    assert ledger.withdraw(number).moved == 96
    assert (total(ledger), ledger.imports()[-1].state) == (960, "withdrawn")
    assert ledger.import_events(fee).restated == 1
    assert total(ledger) == 1008 and ledger.verify().ok


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (expected("x", last_day="2024-05-31"), "is before first_day"),
        (expected("x", day=DAY), "data.day: is not a field"),
        (expected("x", input="meter"), "data.meter: is missing"),
        (expected("x", input="awards", location="LZ_WEST"), "has no location"),
        (expected("x", input="determinant", name="RTDCIMP"), "needs its location"),
        (deal("x", last_day=None), "needs its last day"),
        (deal("x", block="off-peak"), "may be wrap"),
        (adopted("x", DAY, "nodel"), "there is no rulebook"),
        (expected("x") | {"note": "x" * 70_000}, "too large"),
        (event("client.assigned", "x", STATED, first_day=DAY, client="C", qse="Q"), "exactly one of"),
    ],
)
def test_a_bad_standing_event_is_refused(ledger, bad, cause):
    with pytest.raises(BadFile, match=cause):
        ledger.import_events([bad])


def test_many_facts_share_entries_that_stay_within_the_limit(ledger):
    ledger.import_events([*(waived(f"w{n}", DAY, meter=f"M{n}") for n in range(1500)), day_of(DAY)[0]])
    assert sum(b'"facts.carried"' in line for line in ledger.export()) == 2
    assert ledger.verify().ok


def test_the_end_of_a_day_is_carried_only_once_the_next_can_look_back(ledger):
    events = [*map(json.loads, (ROOT / "tests/cases/start-before-midnight/events.jsonl").open())]
    ledger.import_events(each for each in events if each["type"] != "rprs.awarded")
    assert not any(b'"facts.carried"' in line for line in ledger.export())
    ledger.import_events(events)
    with Ledger(":memory:") as at_once:
        at_once.import_events(events)
        assert ledger.charges() == at_once.charges() != []
    assert sum(b'"facts.carried"' in line for line in ledger.export()) == 1
    assert ledger.verify().ok
