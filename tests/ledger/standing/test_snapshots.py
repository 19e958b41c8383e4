"""A record in the standing log of figures worked out from days, and how `verify` proves it."""

from datetime import date

import pytest

from ledger.events import INPUT_TYPES, parse_event
from ledger.events.fields import Integer, Snapshot
from ledger.standing.snapshots import book_up_to, take_heads
from tests.ledger.standing.support import STATED, day_of
from tests.support import event, read

DAY = date(2024, 6, 3)


class TotalTaken(Snapshot):
    TYPE = "total.taken"

    cents: Integer


def check(books, snapshot):
    length = int(snapshot.data.heads[str(DAY)].split()[0])
    if book_up_to(books.store, DAY, length).summary.total_cents["ALAMO"] != snapshot.data.cents:
        yield "its total is not the day's"


@pytest.mark.parametrize(
    ("cents", "head", "faults"),
    [
        (96000, None, []),
        (96001, None, ["its total is not the day's"]),
        (96000, "4 " + "0" * 64, [f"it was taken at entry 4 of {DAY}, which the log no longer holds"]),
    ],
)
def test_it_is_worked_out_again_from_the_days_as_they_stood(ledger, monkeypatch, cents, head, faults):
    monkeypatch.setitem(INPUT_TYPES, TotalTaken.TYPE, TotalTaken)
    monkeypatch.setattr("trueup.api.audit._snapshot_checks", lambda: {TotalTaken.TYPE: check})
    ledger.import_events(day_of(str(DAY)))
    heads = {str(DAY): head} if head else take_heads(ledger.books.store, [DAY])
    ledger.writer.write(
        lambda books: [parse_event(event(TotalTaken.TYPE, "t", STATED, heads=heads, cents=cents))]
    )
    ledger.import_events([read("late", [5], "2024-07-01T00:00:00Z")])
    assert ledger.verify().faults == [f"standing, log entry 1: {fault}" for fault in faults]
