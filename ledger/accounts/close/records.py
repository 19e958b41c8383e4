"""The closes that the standing log holds, and which of them stand for each party."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple

from ledger.billing.monthly.inputs import View
from ledger.calendar import STANDING, parse_month
from ledger.day.books import Books
from ledger.errors import Damaged, NotFound, quoted
from ledger.events import Event
from ledger.events.months import SOURCE, CloseItemized, MonthClosed, MonthReopened
from ledger.money import dollars

ERCOTS, OWN = "ercot", "own"
PENDING, UNCHECKED = "pending", "unchecked"


class Booking(NamedTuple):
    """Cents of one charge in one month, as a close found them and as the closes before had left them."""

    party: str
    client: str
    month: str
    charge: str
    billed: int
    accrued: int
    was_billed: int
    was_accrued: int
    differs: int
    disputed: int
    note: str  # "pending", "unchecked", both, or nothing.

    @property
    def change(self) -> int:
        return self.billed + self.accrued - self.was_billed - self.was_accrued

    def texts(self) -> list[str]:
        return [*self[:4], *(str(dollars(cents)) for cents in self[4:10]), self.note]

    @classmethod
    def read(cls, row: list[str]) -> "Booking":
        billed, accrued, was_billed, was_accrued, differs, disputed = (
            int(text.replace(".", "")) for text in row[4:10]
        )
        return cls(
            row[0],
            row[1],
            row[2],
            row[3],
            billed,
            accrued,
            was_billed,
            was_accrued,
            differs,
            disputed,
            row[10],
        )


class CloseGap(NamedTuple):
    """What a close was made despite, at level `missing`, or a warning. `day` may be blank."""

    level: str
    day: str
    party: str
    detail: str

    def __str__(self) -> str:
        return f"{self.day}: {self.detail}" if self.day else self.detail


@dataclass(frozen=True, eq=False)
class Close:
    """One close, of one month and some parties. Its `event` has no position while it is only a draft."""

    event: Event
    _part: Callable[[str], Event | None]

    @property
    def month(self) -> str:
        return str(self.event.data.month)

    @property
    def first_day(self) -> date:
        return parse_month(self.month)

    @property
    def number(self) -> int:
        return int(self.event.data.number)

    @property
    def is_draft(self) -> bool:
        return not self.event.position

    @property
    def parties(self) -> list[str]:
        return sorted(self.event.data.bills)

    def is_on_ercots_bills(self, party: str) -> bool:
        return bool(self.event.data.bills[party] == ERCOTS)

    @cached_property
    def view(self) -> View:
        return View(heads={**self.event.data.heads, **{row[0]: row[1] for row in self._rows("heads")}})

    @cached_property
    def bookings(self) -> list[Booking]:
        """Of its own month, and of each earlier one that it had to work out again."""
        return list(map(Booking.read, self._rows("amounts")))

    def booked(self, party: str, month: str | None = None) -> list[Booking]:
        return [row for row in self._by_party.get(party, ()) if month in (None, row.month)]

    @cached_property
    def _by_party(self) -> dict[str, list[Booking]]:
        rows = defaultdict(list)
        for row in self.bookings:
            rows[row.party].append(row)
        return rows

    @cached_property
    def load_mwh(self) -> dict[str, Decimal]:
        return {party: Decimal(mwh) for party, mwh in self._rows("loads")}

    @cached_property
    def gaps(self) -> list[CloseGap]:
        return [CloseGap(*row) for row in self._rows("gaps")]

    @property
    def missing(self) -> list[CloseGap]:
        return [gap for gap in self.gaps if gap.level == "missing"]

    def _rows(self, table: str) -> Iterator[list[str]]:
        for id in self.event.data.parts:
            part = self._part(id)
            if part is None or part.type != CloseItemized.TYPE:
                raise Damaged(f"the close of {self.month} lacks its part {quoted(id)}")
            yield from part.data.rows if part.data.table == table else ()


class Entry(NamedTuple):
    """A close, or a reopening, with the close that it books or reverses for each party."""

    event: Event
    closes: dict[str, Close]

    @property
    def reopens(self) -> bool:
        return self.event.type == MonthReopened.TYPE


class History:
    """Up to an entry of the standing log, which is left out."""

    def __init__(self, books: Books, before: int = 2**62) -> None:
        book = books.day(STANDING)
        self.entries: list[Entry] = []
        self.standing: defaultdict[str, list[Close]] = defaultdict(list)  # By party, the latest last.
        for event in book.entries():
            if event.type == MonthClosed.TYPE and event.position < before:
                close = Close(event, partial(book.known, SOURCE))
                self.entries.append(Entry(event, dict.fromkeys(close.parties, close)))
                for party in close.parties:
                    self.standing[party].append(close)
            elif event.type == MonthReopened.TYPE and event.position < before:
                named = (
                    party for party in event.data.parties if self.latest_month(party) == event.data.month
                )
                self.entries.append(Entry(event, {party: self.standing[party].pop() for party in named}))

    @property
    def parties(self) -> set[str]:
        return {party for party, closes in self.standing.items() if closes}

    def latest_month(self, party: str) -> str:
        """Blank before its first close."""
        return closes[-1].month if (closes := self.standing.get(party)) else ""

    def last_booking(self, party: str, month: str, before: int = 2**62) -> Close | None:
        """The party's latest close that worked this month out, among those with a lower number."""
        closes = reversed(self.standing.get(party, ()))
        return next(
            (each for each in closes if each.number < before and month in each.event.data.stamps), None
        )

    def of_month(self, month: str, party: str | None = None) -> dict[str, Close]:
        """The close of the month that stands for each party."""
        return {
            name: close
            for name in sorted(self.standing)
            for close in self.standing[name]
            if close.month == month and party in (None, name)
        }

    def find(self, month: str, party: str | None = None) -> dict[str, Close]:
        if found := self.of_month(month, party):
            return found
        whose = "" if party is None else f" for {quoted(party)}"
        raise NotFound(f"{month} is not closed{whose}; `trueup month preview {month}` shows it as it stands")
