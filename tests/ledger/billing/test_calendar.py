"""The day-ahead statement, holidays as observed, payment dates, and a day kept on a version."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from ledger.business_days import ERCOT_HOLIDAYS, business_days_after, due, is_business_day, payout
from tests.support import event, price, read
from trueup import Refusal

DAY = "2024-06-03"


@pytest.fixture
def hedged(ledger):
    """Ten MW bought day-ahead at $25, and reads that have no real-time price yet."""
    bought = {"award": "A", "qse": "ALAMO", "kind": "purchase", "location": "LZ_WEST", "mw": [10] * 24}
    award = event("dam.awarded", "a", "2024-06-02T14:00:00-05:00", day=DAY, **bought)
    ledger.import_events([award, price("da", [25] * 24, kind="day_ahead"), read("r", [3] * 96)])
    return ledger


def test_a_day_ahead_statement_bills_only_its_charges_and_minds_only_their_gaps(hedged):
    with pytest.raises(Refusal, match="day_ahead_statement=true"):
        hedged.issue(DAY, "day-ahead")
    hedged.adopt("nodal", DAY, {"day_ahead_statement": True})
    assert hedged.status()[0][-3:-1] == ("day-ahead", date(2024, 6, 5))
    [first] = hedged.issue_due(as_of="2024-06-05").statements
    assert (first.kind, first.gaps, first.totals[0].due) == ("day-ahead", [], Decimal("6000.00"))
    assert {line.charge for line in hedged.statement_lines(first)} == {"DAEPAMT"}
    with pytest.raises(Refusal, match="comes first, and once"):
        hedged.issue(DAY, "day-ahead")

    correction = price("fix", [26], "2024-06-06T00:00:00-05:00", kind="day_ahead")
    hedged.import_events([price("rt", [30] * 96), correction])
    assert hedged.issue(DAY, "initial").totals[0].due == Decimal("1450.00")
    assert sum(each.amount for each in hedged.diff(DAY, "day-ahead", "initial")) == Decimal("1450.00")
    assert hedged.explain(DAY, "ALAMO", "DAEPAMT", hour=1, kind="day-ahead")[0].amount == 250
    with pytest.raises(Refusal, match="no such line"):
        hedged.explain(DAY, "ALAMO", "RTEIAMT", kind="day-ahead")
    assert hedged.verify().ok


def test_a_day_ahead_statement_is_never_due_after_the_initial(hedged):
    hedged.adopt("nodal", DAY, {"day_ahead_statement": True})
    hedged.issue(DAY, "initial", allow_missing=True)
    assert hedged.due() == {date(2024, 6, 3): ["final", "true-up"]}


@pytest.mark.parametrize(
    ("day", "version", "expected"),
    [
        ("2026-06-28", 1, "2026-07-03"),
        ("2026-06-28", 2, "2026-07-06"),  # The Fourth is a Saturday.
        ("2021-06-30", 2, "2021-07-06"),  # A Sunday.
        ("2021-12-26", 2, "2022-01-03"),  # New Year's Day is observed in the year before.
        ("2027-12-18", 2, "2027-12-23"),
        ("2027-12-18", 3, "2027-12-27"),  # Christmas Day is a Saturday.
    ],
)
def test_a_holiday_on_a_weekend_is_observed_from_version_2(ledger, day, version, expected):
    ledger.adopt("nodal", day, version=version)
    ledger.import_events([read("r", [1], day=day)])
    assert str(ledger.status()[0].due) == expected


@pytest.mark.parametrize(
    ("dated", "paid"),
    [
        ("2022-08-11", "2022-08-15"),  # ERCOT's notice M-A080522-04.
        ("2025-10-09", "2025-10-14"),  # Banks close on Columbus Day, and ERCOT does not.
        ("2025-11-25", "2025-12-01"),  # ERCOT closes after Thanksgiving, and banks do not.
        ("2026-07-01", "2026-07-06"),  # Banks open on the Friday that ERCOT observes.
    ],
)
def test_an_invoice_is_paid_on_the_second_banking_day_that_is_a_business_day(trueup, ledger, dated, paid):
    day = "2022-08-01"
    ledger.import_events(
        [price("p", [30], f"{day}T12:00:00Z", day), read("r", [1] + [0] * 95, f"{day}T12:00:00Z", day)]
    )
    ledger.issue(day, "initial", as_of=dated)
    assert [(row["due"], row["payment_date"]) for row in trueup.rows("invoice", dated)] == [("30.00", paid)]


def test_a_day_stays_on_the_version_adopted_until_it_is_let_go(hedged):
    hedged.adopt("nodal", DAY, version=1)
    hedged.import_events([price("rt", [30] * 96)])
    assert hedged.issue(DAY, "initial").version == 1
    assert hedged.adopt("nodal", DAY) == [date(2024, 6, 3)]
    assert hedged.issue(DAY, "final").version == 3
    with pytest.raises(Refusal, match="version 9"):
        hedged.adopt("nodal", DAY, version=9)
    assert hedged.verify().ok


@pytest.mark.parametrize(
    ("year", "closed"),
    [(2021, [23, 24]), (2022, [23, 26]), (2023, [22, 25]), (2026, [24, 25]), (2027, [23, 24])],
)
def test_christmas_is_two_weekdays(year, closed):
    days = (date(year, 12, day) for day in range(18, 31))
    assert [
        each.day for each in days if each.weekday() < 5 and not is_business_day(each, ERCOT_HOLIDAYS)
    ] == closed


@pytest.mark.parametrize(
    ("dated", "count", "paid", "paid_out"),
    [
        ("2021-02-23", 2, "2021-02-25", "2021-02-26"),  # As ERCOT printed them.
        ("2021-02-25", 5, "2021-03-04", "2021-03-05"),  # Likewise, the last two.
        ("2026-11-24", 2, "2026-11-30", "2026-12-01"),
        ("2026-12-22", 2, "2026-12-28", "2026-12-29"),
    ],
)
def test_when_money_moves(dated, count, paid, paid_out):
    day = due(date.fromisoformat(dated), count)
    assert (str(day), str(payout(day))) == (paid, paid_out)


def test_ercot_dated_the_final_balancing_invoice_a_business_day_after_the_months_last_final():
    assert business_days_after(date(2024, 1, 31) + timedelta(55), 1, ERCOT_HOLIDAYS) == date(2024, 3, 27)


def test_a_party_that_is_owed_money_is_paid_a_day_later(trueup, ledger):
    day, at = "2021-02-18", "2021-02-19T12:00:00Z"
    output = read("g", [1] + [0] * 95, at, day, meter="G", qse="MESA", kind="generation")
    ledger.import_events([price("p", [30], at, day), read("r", [1] + [0] * 95, at, day), output])
    ledger.issue(day, "initial", as_of="2021-02-23")
    rows = trueup.rows("invoice", "2021-02-23")
    assert [(row["due"], row["payment_date"]) for row in rows] == [
        ("30.00", "2021-02-25"),
        ("-30.00", "2021-02-26"),
    ]
