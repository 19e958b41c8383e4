"""A month's costs by client. A client's cost is its own lines, and the house has the rest."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary, proxy

from ledger.accounts.clients.month import MonthSplit, owner_in_month
from ledger.accounts.clients.split import DaySplits, Share, Shares, Split, with_house
from ledger.accounts.close.costs import Cost, MonthCosts
from ledger.billing.monthly.inputs import standing_in_view
from ledger.calendar import month_end
from ledger.events.standing import HOUSE, ClientAssigned, Position
from ledger.standing.facts import spans_among
from ledger.standing.snapshots import book_up_to


class ClientCost(NamedTuple):
    """One client's part of a `Cost`, in cents."""

    client: str
    whole: Cost
    billed: int
    accrued: int
    pending: bool


class ClientCosts:
    def __init__(self, month: MonthCosts) -> None:
        self._month = month
        standing = standing_in_view(month.books, month.view)
        first, last = month.first, month_end(month.first)
        spans = spans_among(standing, ClientAssigned)
        self._assignments = [
            each for each in spans if each.first_day <= last and (each.last_day or last) >= first
        ]
        positions = (each.data for each in standing if isinstance(each.data, Position))
        self._with_clients = {each.data.qse for each in self._assignments} | {
            each.party for each in positions if each.client and each.first_day <= last and each.end >= first
        }
        self._month_splits: dict[str, MonthSplit] = {}

    @cached_property
    def _days_name_clients(self) -> bool:
        """Whether an award or a trade may. Asking the text spares opening a month with no clients."""
        sql = 'SELECT 1 FROM log WHERE day = ? AND position <= ? AND instr(event, \'"client":"\') LIMIT 1'
        month = self._month
        return any(month.books.store.query(sql, str(day), month.view.length(day)) for day in month.days)

    def has_clients(self, party: str) -> bool:
        return party in self._with_clients or self._days_name_clients

    @cached_property
    def splits(self) -> dict[date, DaySplits]:
        books, view = self._month.books, self._month.view
        return {
            day: DaySplits(
                books.day(day) if at.is_current else book_up_to(books.store, day, view.length(day)),
                self._assignments,
            )
            for day, at in self._month.days.items()
        }

    def _split(self, day: date | None, party: str) -> Split | MonthSplit:
        if day:
            return self.splits[day][party]
        if party not in self._month_splits:
            self._month_splits[party] = MonthSplit(self._month.apart, party, self.splits, self._assignments)
        return self._month_splits[party]

    def of(self, party: str, on_ercots: bool) -> Iterator[ClientCost]:
        month = self._month
        if not self.has_clients(party):
            for cost in month.of(party, on_ercots):
                yield ClientCost(HOUSE, cost, cost.billed, cost.accrued, cost.pending)
            return
        for day in (*month.days, None):
            for cost in self._costs(day, party, on_ercots).values():
                shares = self._shares(cost, party)
                billed = self._shares(cost, party, cost.billed) if cost.bill else {}
                for client in sorted({*shares, *billed, HOUSE}):
                    share, cents = shares.get(client, Share()), billed.get(client, Share()).cents
                    yield ClientCost(client, cost, cents, share.cents - cents, share.pending)
        for cost in month.of_deals(party):
            assert cost.deal
            yield ClientCost(
                owner_in_month(cost.deal, self._assignments, month.first), cost, 0, cost.accrued, cost.pending
            )

    def _costs(self, day: date | None, party: str, on_ercots: bool) -> dict[str, Cost]:
        """With the charges that clients have, though they net to nothing for the party."""
        month = self._month
        if day and day not in month.days:
            return {}
        own = month.of_day(day, party, on_ercots) if day else month.of_month(party, on_ercots)
        netted = {
            charge: Cost(day, charge, 0, bill=month.bill(day, party, charge, on_ercots) if day else None)
            for charge in self._split(day, party).charges
        }
        return netted | {cost.charge: cost for cost in own}

    def _shares(self, cost: Cost, party: str, cents: int | None = None) -> Shares:
        """Of the cost, or of these cents. A client that has a pending line keeps what was booked for it."""
        amount = Share(cost.billed + cost.accrued if cents is None else cents, cost.pending)
        by_load = bool(cost.bill and cost.bill.by_load)
        shares = self._split(cost.day, party).shares(cost.charge, amount.cents, by_load)
        waiting = [client for client, share in shares.items() if share.pending and client != HOUSE]
        if waiting and (booked := self._booked(cost, party, waiting)):
            shares |= booked
        return with_house(amount, shares)

    def _booked(self, cost: Cost, party: str, clients: Collection[str]) -> Shares:
        if not (before := self._month.before(party)):
            return {}
        earlier, shares = clients_of(before[0]), defaultdict[str, Share](Share)
        if earlier.has_clients(party) and (
            then := earlier._costs(cost.day, party, before[1]).get(cost.charge)
        ):
            shares.update(earlier._shares(then, party))
        # One that was pending then too has no better figure than its lines that are known now.
        return {
            client: Share(shares[client].cents, True)
            for client in clients
            if not shares[client].pending or earlier._month.before(party)
        }


_SPLIT: WeakKeyDictionary[MonthCosts, ClientCosts] = WeakKeyDictionary()


def clients_of(month: MonthCosts) -> ClientCosts:
    """The same one each time, for as long as the month is in use."""
    if month not in _SPLIT:
        _SPLIT[month] = ClientCosts(proxy(month))
    return _SPLIT[month]
