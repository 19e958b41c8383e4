"""ERCOT's statements that are expected, are past their dates on the calendar, and have not been kept."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Literal

from ledger.calendar import Instant, each_day
from ledger.day.books import Books
from ledger.day.names import read_names
from ledger.day.statements import DAY_AHEAD, IN_TURN, due_dates
from ledger.day.summary import read_summary, terms_of
from ledger.engine.settlement import Gap
from ledger.events.standing import SUPPLIED_BY, InputExpected, InputWaived
from ledger.reconcile.register.outlines import read_outlines
from ledger.standing.facts import in_force


class BillWatch:
    """An initial statement is always awaited; any other kind, once the QSE has kept one of that kind."""

    def __init__(self, books: Books, today: date, as_of: Instant | None = None) -> None:
        self._store, self._today = books.store, today
        self._expected = [each for each in in_force(books, InputExpected, as_of) if each.data.input == "bill"]
        waived = in_force(books, InputWaived, as_of) if self._expected else []
        self._waived = [each for each in waived if each.data.input == "bill"]

    def stand_for_statements(self, day: date, party: str | None) -> bool:
        """Whether ERCOT's bills are expected for the party, or else for all the day's parties."""
        if not (billed := {each.data.qse for each in self._expected if each.covers(day)}):
            return False
        return billed.issuperset([party] if party else read_names(self._store, day).roles.get("party", ()))

    def absent_in(self, span: tuple[date, date] | None) -> list[Gap]:
        """On the days of a span, or else up to the ledger's last day."""
        if not self._expected:
            return []
        first, last = span or (date.min, max(self._store.days(), default=date.min))
        first = max(first, min(each.first_day for each in self._expected))
        return [gap for day in each_day(first, min(last, self._today)) for gap in self.absent(day)]

    def absent(self, day: date) -> list[Gap]:
        waived = {each.data.qse for each in self._waived if each.covers(day)}
        parties = [str(each.data.qse) for each in self._expected if each.covers(day)]
        return [gap for qse in parties if qse not in waived for gap in self._absent(day, qse)]

    def state(self, day: date, qse: str) -> Literal["missing", "came", "awaited"]:
        if any(self._absent(day, qse)):
            return "missing"
        return "came" if day in self._kept[qse]["initial"] else "awaited"

    def _absent(self, day: date, qse: str) -> Iterator[Gap]:
        kept = self._kept[qse]
        if all(day in days for kind, days in kept.items() if kind in (DAY_AHEAD, *IN_TURN)):
            return
        terms = terms_of(day, read_summary(self._store, day))
        terms = terms._replace(parameters=terms.parameters | {"day_ahead_statement": True})
        for kind, due in due_dates(day, terms).items():
            if due < self._today and kind in kept and day not in kept[kind]:
                detail = f"ERCOT's {kind} statement was due on {due}, and none has been kept"
                yield Gap(day, "warning", SUPPLIED_BY["bill"], qse, "", "", detail)

    @cached_property
    def _kept(self) -> dict[str, dict[str, set[date]]]:
        """The days of each party's bills, by kind. A later real-time statement stands for the initial."""
        kept: dict[str, dict[str, set[date]]] = defaultdict(lambda: {"initial": set()})
        for bill in (each for each in read_outlines(self._store) if not each.apart):
            for kind in [bill.kind, *["initial"] * (bill.kind not in (DAY_AHEAD, "invoice"))]:
                kept[bill.party].setdefault(kind, set()).add(bill.day)
        return kept
