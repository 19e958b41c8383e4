"""What a statement bills at the edges: of its as-of time, of a run, of midnight and of a cut."""

from datetime import date

import pytest

from ledger.events import parse_event
from tests.support import event, price, read
from trueup import HasGaps

DAY = "2024-06-03"
AS_OF = "2024-06-10T00:00:00Z"


@pytest.mark.parametrize(
    ("stated", "billed", "left_out"), [(AS_OF, 2910, 0), ("2024-06-10T00:00:00.000000001Z", 2880, 1)]
)
def test_an_event_at_the_very_as_of_instant_is_billed_and_none_after(ledger, stated, billed, left_out):
    ledger.import_events([price("p", ["30"] * 96), read("r", ["1"] * 96), read("late", ["2"], stated)])
    statement = ledger.issue(DAY, "initial", as_of=AS_OF)
    assert (statement.totals[0].amount, statement.left_out) == (billed, left_out)


def test_a_statement_bills_a_read_that_no_run_has_settled_yet(ledger):
    """As on Kafka, where a request can follow a read in the log."""
    ledger.import_events([price("p", ["30"] * 96), read("r", ["1"] * 96)])
    books = ledger.books
    with books.transaction():
        books.accept(parse_event(read("s", ["2"])))
        books.accept(books.statement_request(date(2024, 6, 3), "initial"))
    assert ledger.statement(DAY).totals[0].amount == 2910


def test_a_statement_bills_every_party_of_a_day_that_was_reopened_for_one(ledger):
    reads = [read(f"r{n}", ["1"] * 96, meter=f"M{n}", qse=f"Q{n}") for n in range(4)]
    ledger.import_events([price("p", ["30"] * 96), *reads])
    ledger.books.forget()
    ledger.import_events([read("s", ["2"], meter="M1", qse="Q1")])
    assert [each.amount for each in ledger.issue(DAY, "initial").totals] == [2880, 2910, 2880, 2880]


@pytest.mark.parametrize(("last", "earned"), [(84, 0), (85, 100)])
def test_a_start_up_at_midnight_looks_back_to_a_read_that_ends_at_interval_85(ledger, last, earned):
    before, day, stated = "2006-08-16", "2006-08-17", "2006-08-20T00:00:00Z"
    unit = {"meter": "U", "qse": "CONCHO", "location": "NORTH", "kind": "generation"}
    award = {"award": "A", "market": "DA", "qse": "CONCHO", "resource": "U", "location": "NORTH"}
    award |= {"purpose": "oomc", "mw": [100], "category": "gas", "lsl_mw": 20}
    costs = {"category": "gas", "startup": 3000, "min_energy": 40, "fuel": 30}
    ledger.import_events(
        [
            event("costs.posted", "c", stated, day=day, **costs),
            event("rprs.awarded", "a", stated, day=day, **award),
            read("on", [5] * 4 + [0] * 92, stated, day, **unit),
            read("off", [0] * 96, stated, before, **unit),
            price("p", [40] * 96, stated, day, location="NORTH"),
            price("p", [50] * 96, stated, before, location="NORTH"),
        ]
    )
    ledger.import_events([read("late", [2] * last, "2006-09-01T00:00:00Z", before, **unit)])
    assert ledger.totals(day, charge="PCOOMRP") == [("CONCHO", earned - 3000)]


def test_a_cut_that_lacks_premises_is_not_billed(ledger):
    ledger.import_events([price("p", ["30"] * 96), read("r", ["1"] * 96, cut={"read": 3, "missing": 1})])
    assert ledger.charges() == [] and "premises with no read" in ledger.gaps()[0].detail
    with pytest.raises(HasGaps):
        ledger.issue(DAY, "initial")
    ledger.import_events([read("s", ["1"] * 96, cut={"read": 4})])
    assert ledger.issue(DAY, "initial").totals[0].amount == 2880
