"""The months that await a close. It reads only totals by day, so it is cheap enough for every morning."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from ledger.accounts.close.records import History
from ledger.calendar import each_day, month_end, parse_month
from ledger.day.books import Books
from ledger.day.summary import read_gaps, read_summary
from ledger.day.totals import parties_by_month
from ledger.standing.absences import Absences


class OpenMonth(NamedTuple):
    """`gaps` counts what its days lack. The close may find more, in the month's own figures and deals."""

    month: str
    party: str
    gaps: int


def months_to_close(books: Books, today: date) -> list[OpenMonth]:
    """Each party's next month that has ended and has lines. Before its first close, that is its latest."""
    history, ended = History(books), defaultdict(list)
    for month, parties in sorted(parties_by_month(books.store).items()):
        for party in parties if month < f"{today:%Y-%m}" else ():
            if month > history.latest_month(party):
                ended[party].append(month)
    due = defaultdict(list)
    for party, months in sorted(ended.items()):
        due[months[0 if history.latest_month(party) else -1]].append(party)
    rows, absences = list[OpenMonth](), Absences(books)
    for month, names in sorted(due.items()):
        first = parse_month(month)
        days = (day for day in each_day(first, month_end(first)) if read_summary(books.store, day).missing)
        gaps = [gap for day in days for gap in read_gaps(books.store, day) if gap.level == "missing"]
        gaps += absences.of_empty_days((first, month_end(first)), today, warnings=False)
        rows += (OpenMonth(month, party, sum(gap.party in ("", party) for gap in gaps)) for party in names)
    return rows
