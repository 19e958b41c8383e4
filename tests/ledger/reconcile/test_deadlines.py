"""The deadlines of Nodal Protocols §9.14.2, counted on a calendar apart from the product."""

from datetime import date

import pytest

from ledger.reconcile.deadlines import deadline
from ledger.rules import find_rulebook

# The true-up of 2024-06-03 is due on Monday 2024-12-02, after the two days of Thanksgiving.
CASES = [
    ("2024-06-03", "RTM", "initial", None, "2024-10-30"),
    ("2024-06-03", "RTM", "final", "2024-07-29", "2024-10-30"),
    ("2024-06-03", "RTM", "resettlement", "2024-08-01", "2024-10-30"),
    ("2024-06-03", "RTM", "true-up", None, "2024-12-16"),
    ("2024-06-03", "RTM", "true-up", "2024-12-16", "2025-01-02"),
    ("2024-06-03", "RTM", "resettlement", "2025-02-03", "2025-02-17"),
    ("2024-06-03", "DAM", "day-ahead", None, "2024-06-19"),
    ("2024-06-03", "DAM", "day-ahead", "2024-06-28", "2024-07-15"),
    ("2024-06-03", "DAM", "resettlement", "2024-08-01", "2024-08-15"),
    ("2024-06-03", "", "invoice", "2024-06-10", "2024-06-24"),
    # Independence Day is a Saturday, and is kept on the Friday.
    ("2026-06-24", "DAM", "day-ahead", "2026-06-26", "2026-07-13"),
    # Christmas Day is a Saturday, and Christmas Eve is taken already: the 23rd stands in.
    ("2027-12-13", "DAM", "day-ahead", "2027-12-15", "2028-01-03"),
    ("2024-06-03", "RTM", "resettlement", None, None),
    ("2024-06-03", "RTM", None, "2024-06-10", None),
]


@pytest.mark.parametrize(("day", "market", "kind", "dated", "last_day"), CASES)
def test_the_last_day(day, market, kind, dated, last_day):
    day, dated, last_day = (each and date.fromisoformat(each) for each in (day, dated, last_day))
    assert deadline(day, find_rulebook("nodal").configured(), [market], kind, dated).last_day == last_day
