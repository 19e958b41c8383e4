"""The months that are ready to close."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date

from ledger.accounts.close.ready import months_to_close
from ledger.attention.needs import Need, need
from ledger.calendar import ONE_DAY, month_end, parse_month
from ledger.day.books import Books

PARTIES_NAMED = 3


def of_months(books: Books, days: Collection[date], today: date, party: str | None) -> Iterator[Need]:
    """One row for all the parties that lack nothing. `days` are those that have events."""
    ready = defaultdict(list)
    for each in months_to_close(books, today):
        if not each.gaps and party in (None, each.party):
            ready[each.month].append(each.party)
    for month, parties in ready.items():
        first = parse_month(month)
        # Until its last day or the next month has come, more of it is on the way, or it is a mere sample.
        last = month_end(first)
        if any(last <= day <= month_end(last + ONE_DAY) for day in days):
            whose = ", ".join(parties) if len(parties) <= PARTIES_NAMED else f"{len(parties):,} parties"
            yield need(
                "action",
                "month to close",
                f"{month} has ended, and its days lack no input of {whose}",
                "Look over its figures, and close it",
                f"month preview {month}",
                party=parties[0] if len(parties) == 1 else "",
                target=month,
                substance=parties,
            )
