"""An import says what became of each value that it stated."""

from decimal import Decimal

import pytest

from tests.support import event, price, read, write_events

EARLY, LATE = "2024-06-03T23:00:00-05:00", "2024-08-01T00:00:00-05:00"


def award(id, time, first, mw):
    named = {"award": "A1", "qse": "ALAMO", "kind": "purchase", "location": "HB_WEST"}
    return event("dam.awarded", id, time, day="2024-06-03", first=first, mw=mw, **named)


@pytest.mark.parametrize(
    ("events", "counts", "reason"),
    [
        ([read("new", [1, None, 3], meter="M2")], (2, 0, 0, 0), None),
        ([read("fix", [7, "1.0", 7, 7], LATE, first=3)], (2, 1, 1, 0), None),
        ([read("guess", [7, 7], LATE, quality="estimated")], (0, 0, 0, 2), "an actual read is in force"),
        ([read("old", [7, 1], EARLY)], (0, 0, 1, 1), "stated later"),
        ([read("a", [7])], (0, 0, 0, 1), "the same time"),
        ([read("x", [7], LATE, first=9), read("y", [8], LATE, first=9)], (1, 0, 0, 1), "this import"),
        ([price("held", [99], LATE)], (0, 0, 0, 1), "are held"),
        ([price("board", [99], LATE, board_approved=True)], (0, 1, 0, 0), None),
        ([award("b", LATE, 2, [5, 6, 7])], (1, 2, 1, 0), None),
        ([award("b", "2024-06-01T00:00:00Z", 2, [5, 6])], (0, 0, 0, 2), "stated later"),
    ],
)
def test_values_are_new_replaced_unchanged_or_lost(ledger, events, counts, reason):
    first = ledger.import_events([price("p", [30] * 96), read("r", [1] * 4), award("aw", EARLY, 1, [5] * 3)])
    assert (first.values.new, first.values.replaced, first.values.lost) == (103, 0, 0)
    values = ledger.import_events(events).values
    assert (values.new, values.replaced, values.unchanged, values.lost) == counts
    assert [reason in loss.reason for loss in values.losses] == [True] * bool(reason)


def test_the_command_gives_the_reason_the_remedy_and_the_hours_that_went(trueup, tmp_path):
    trueup(
        "import", write_events(tmp_path / "a.jsonl", [price("p", [30] * 96), award("a", EARLY, 1, [5] * 6)])
    )
    later = write_events(tmp_path / "b.jsonl", [price("q", [31] * 2, LATE), award("b", LATE, 7, [5])])
    said = trueup("import", later).stderr
    assert "1 new value, 6 replaced, 2 lost to what is in force." in said
    assert "--board-approved" in said
    assert "dam.awarded A1 on 2024-06-03 lost hours 1-6" in said


def test_a_dry_run_gives_the_money_by_party_and_charge_and_stores_nothing(ledger):
    ledger.import_events([price("p", [30] * 96), read("r", [1] * 96)])
    before = ledger.verify().fingerprint
    moved = [read("moved", [2] * 96, LATE, qse="BRAZOS")]
    report = ledger.import_events(moved, dry_run=True)
    assert report.money == [
        ("ALAMO", "RTEIAMT", Decimal("-2880.00")),
        ("BRAZOS", "RTEIAMT", Decimal("5760.00")),
    ]
    assert ledger.verify().fingerprint == before
    assert ledger.import_events(moved) == report
