"""What a month costs each party, day by day and charge by charge: cost = billed + accrued."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple, TypeVar

from ledger.accounts.close.days import ChargeTotal, DayAt
from ledger.accounts.close.ercot_bills import Billed, MonthBills
from ledger.accounts.deals import DealMonth, deal_months
from ledger.billing.monthly.inputs import View, read_month, standing_in_view
from ledger.billing.monthly.statements import month_statements
from ledger.calendar import each_day, month_end
from ledger.day.books import Books
from ledger.day.statements import DAY_AHEAD
from ledger.engine.day import Day
from ledger.engine.settlement import LineKey
from ledger.events.standing import DealAgreed
from ledger.money import to_cents
from ledger.rules import RULEBOOKS
from ledger.rules.monthly import rulebook as monthly
from ledger.rules.monthly.loads import exact
from ledger.standing.facts import spans_among

DEAL = "DEAL"
K = TypeVar("K")


class Cost(NamedTuple):
    """Cents of one charge: on a day, for the month if it is billed apart, or for one deal."""

    day: date | None
    charge: str
    known: int  # Our lines that are not pending.
    kept: int = 0  # What the pending lines keep.
    pending: bool = False
    bill: Billed | None = None
    deal: DealAgreed | None = None

    @property
    def billed(self) -> int:
        return self.bill.billed if self.bill else 0

    @property
    def checked(self) -> int | None:
        return self.bill.checked if self.bill else 0

    @property
    def accrued(self) -> int:
        return 0 if self.checked is None else self.known + self.kept - self.checked

    @property
    def differs(self) -> int:
        return 0 if self.checked is None else self.billed - self.checked


@cache
def _day_ahead_charges() -> set[str]:
    return {rule.charge for book in RULEBOOKS for rule in book.rules if rule.statement == DAY_AHEAD}


def market_of(charge: str) -> str:
    return "DAM" if charge in _day_ahead_charges() else "RTM"


def _with_kept(
    known: Mapping[K, int],
    pending: Collection[K],
    booked: Mapping[K, int | None] | None,
    billed: Mapping[K, int],
) -> dict[K, int | None]:
    """A pending line keeps what was booked, or else what was billed. With neither it is None."""
    earlier = {key: None if booked is None else booked.get(key, 0) for key in pending}
    return {**known, **{key: billed.get(key) if cents is None else cents for key, cents in earlier.items()}}


class MonthCosts:
    """A month in one view of the logs. Use it inside `store.reading()` or a change.

    `before` gives the same month as a party's last close saw it, which a pending line falls back on.
    """

    def __init__(
        self,
        books: Books,
        first: date,
        view: View,
        invoiced_on: Collection[date],
        before: "Callable[[str], tuple[MonthCosts, bool] | None]" = lambda party: None,
    ) -> None:
        self.books, self.first, self.view, self.before = books, first, view, before
        self.name, self._invoiced_on = f"{first:%Y-%m}", invoiced_on
        self.days = {
            day: at
            for day in each_day(first, month_end(first))
            if view.length(day) and (at := DayAt(books.store, day, view.length(day))).summary.length
        }

    @cached_property
    def bills(self) -> MonthBills:
        return MonthBills(self.books.store, self.first, self.view, self._invoiced_on)

    @cached_property
    def apart(self) -> monthly.MonthCharges:
        return monthly.MonthCharges(read_month(self.books, self.first, self.view))

    @cached_property
    def stated_apart(self) -> monthly.Amounts | None:
        """On the ledger's own latest monthly statement."""
        issued = month_statements(self.books, self.first, self.view)
        return issued[-1].cents if issued else None

    @cached_property
    def deals(self) -> dict[str, list[tuple[DealAgreed, DealMonth]]]:
        """By party. What a physical deal has due needs no price, so only a financial one opens the days."""
        first, last, days = self.first, month_end(self.first), self.apart.month.inputs.days
        agreed = {
            (span.data.qse, span.data.deal): span.data
            for span in spans_among(standing_in_view(self.books, self.view), DealAgreed)
            if span.first_day <= last and span.data.end >= first
        }

        def prices(start: date, end: date) -> Iterator[Day]:
            return (days[day].facts(False) for day in sorted(days) if start <= day <= end)

        found = defaultdict(list)
        for delivery, reader in (("physical", lambda *_: ()), ("financial", prices)):
            for row in deal_months(
                (each for each in agreed.values() if each.delivery == delivery), first, last, reader
            ):
                found[row.party].append((agreed[row.party, row.deal], row))
        return dict(found)

    @cached_property
    def parties(self) -> set[str]:
        keys = (*self.apart.cents, *self.apart.pending, *(self.stated_apart or ()))
        of_days = (party for at in self.days.values() for party in at.totals)
        return {*of_days, *(key.party for key in keys), *self.deals, *self.bills.parties} - {""}

    def load_mwh(self, party: str) -> Fraction | None:
        """Its adjusted load. None if it has none, or a read is missing."""
        month = self.apart.month
        loads = [exact(qses[party][0]) for day in month.dates if party in (qses := month.loads(day).qses)]
        return None if not loads or None in loads else sum(filter(None, loads), Fraction())

    def of(self, party: str, on_ercots: bool) -> list[Cost]:
        """`on_ercots` if its bills are ERCOT's, and not the ledger's own statements."""
        return [
            *(cost for day in self.days for cost in self.of_day(day, party, on_ercots)),
            *self.of_month(party, on_ercots),
            *self.of_deals(party),
        ]

    def of_day(self, day: date, party: str, on_ercots: bool) -> Iterator[Cost]:
        if day not in self.days:
            return
        totals = self.days[day].totals.get(party, {})
        billed = self.bills.charges.get((day, party), {}) if on_ercots else {}
        for charge in sorted({*totals, *billed}):
            total = totals.get(charge, ChargeTotal())
            lines = self._lines(day, party, charge, on_ercots).values() if total.pending else [total.known]
            kept = sum(filter(None, lines)) - total.known
            yield Cost(
                day, charge, total.known, kept, bool(total.pending), self.bill(day, party, charge, on_ercots)
            )

    def bill(self, day: date, party: str, charge: str, on_ercots: bool) -> Billed | None:
        """The latest of the charge's market. One that leaves the charge off bills it at 0.00."""
        if on_ercots:
            if found := self.bills.charges.get((day, party), {}).get(charge):
                return found
            latest = self.bills.latest(day, party, market_of(charge), charge)
            return Billed(latest.bill) if latest else None
        at = self.days[day]
        if not at.statements or (at.statements[-1][0] == DAY_AHEAD and market_of(charge) != "DAM"):
            return None
        cents = at.totals.get(party, {}).get(charge, ChargeTotal()).billed
        return Billed(f"our {at.statements[-1][0]}", cents, cents)

    def _lines(
        self, day: date, party: str, charge: str, on_ercots: bool
    ) -> dict[tuple[LineKey, int], int | None]:
        """Each line of a charge, by its series and index."""
        if day not in self.days:
            return {}
        at = self.days[day]

        def each_line(amounts: Mapping[LineKey, list[int]]) -> dict[tuple[LineKey, int], int]:
            own = ((key, cents) for key, cents in amounts.items() if key[:2] == (party, charge))
            return {
                (key, index): amount for key, cents in own for index, amount in enumerate(cents) if amount
            }

        rows = at.lines.rows.items()
        pending = [(key, index) for key, row in rows if key[:2] == (party, charge) for index in row.pending]
        before, billed = pending and self.before(party), at.billed
        if on_ercots:
            latest = self.bills.latest(day, party, market_of(charge), charge) if pending else None
            billed = DayAt(self.books.store, day, latest.position).in_force if latest else {}
        booked = before[0]._lines(day, party, charge, before[1]) if before else None
        return _with_kept(each_line(at.in_force), pending, booked, each_line(billed))

    def of_month(self, party: str, on_ercots: bool) -> Iterator[Cost]:
        known, kept, stated = Counter[str](), Counter[str](), Counter[str]()
        for key, cents in self._lines_apart(party, on_ercots).items():
            (kept if key in self.apart.pending else known)[key.charge] += cents or 0
        for key, cents in (self.stated_apart or {}).items():
            if key.party == party:
                stated[key.charge] += cents
        if on_ercots:
            billed = self.bills.charges.get((None, party), {})
        else:
            names = () if self.stated_apart is None else (*known, *kept, *stated)
            billed = {name: Billed("our monthly statement", stated[name], stated[name]) for name in names}
        for charge in sorted({*known, *kept, *billed}):
            bill, keeps = billed.get(charge), kept[charge]
            # An invoice has no lines to fall back on. Until more is known, the charge is as it was checked.
            if on_ercots and bill and bill.checked and charge in kept and not keeps:
                keeps = bill.checked - known[charge]
            yield Cost(None, charge, known[charge], keeps, charge in kept, bill)

    def _lines_apart(self, party: str, on_ercots: bool) -> dict[monthly.LineKey, int | None]:
        known = {key: cents for key, cents in self.apart.cents.items() if key.party == party}
        pending = [key for key in self.apart.pending if key.party == party]
        before = self.before(party) if pending else None
        booked = before[0]._lines_apart(party, before[1]) if before else None
        return _with_kept(known, pending, booked, {} if on_ercots else self.stated_apart or {})

    def of_deals(self, party: str) -> Iterator[Cost]:
        due = self._due(party)
        for deal, row in self.deals.get(party, ()):
            cents = due[deal.deal] or 0
            known, kept = (0, cents) if row.due is None else (cents, 0)
            yield Cost(None, DEAL, known, kept, row.due is None, deal=deal)

    def _due(self, party: str) -> dict[str, int | None]:
        rows = [row for _, row in self.deals.get(party, ())]
        pending = [row.deal for row in rows if row.due is None]
        before = self.before(party) if pending else None
        known = {row.deal: to_cents(row.due) for row in rows if row.due is not None}
        return _with_kept(known, pending, before[0]._due(party) if before else None, {})
