"""The clients' amounts as they are listed: ours, or ERCOT's bill passed on; and the lines behind them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.accounts.clients.split import DaySplits, Share, Shares, Split
from ledger.calendar import Instant
from ledger.day.books import Books
from ledger.day.lines import period_of
from ledger.engine.missing import lacks_in
from ledger.events.standing import HOUSE, ClientAssigned
from ledger.files.bills.bill import MARKET_OF
from ledger.money import dollars, to_cents
from ledger.reconcile.register.billed import BilledCharge, billed_charges, latest_bills
from ledger.standing.facts import in_force


class ClientAmount(NamedTuple):
    """`amount` is None while one of the client's lines is pending."""

    day: date
    party: str
    client: str
    charge: str
    amount: Decimal | None


class ClientLine(NamedTuple):
    """One with no `hour` is of the whole day: a share by load, or what is left to the house."""

    day: date
    party: str
    client: str
    charge: str
    location: str
    resource: str
    hour: int | None
    interval: int | None
    amount: Decimal | None
    note: str


def amount_of(share: Share) -> Decimal | None:
    return None if share.pending else dollars(share.cents)


def splits_of(
    books: Books, days: Sequence[date], party: str | None, as_of: Instant | None = None
) -> Iterator[DaySplits]:
    assignments = [each for each in in_force(books, ClientAssigned, as_of) if party in (None, each.data.qse)]
    return (DaySplits(books.day(day), assignments, party, as_of) for day in days)


def amount_rows(split: Split, by_charge: dict[str, Shares]) -> list[ClientAmount]:
    rows = [
        ClientAmount(split.day, split.party, client, charge, amount_of(share))
        for charge, shares in by_charge.items()
        for client, share in shares.items()
    ]
    return sorted(rows, key=lambda row: (row.client == HOUSE, row.client, row.charge))


def billed_shares(split: Split, billed: BilledCharge) -> Shares:
    return split.shares(billed.charge, to_cents(billed.billed), billed.goes_by_load)


class KeptBills:
    """The latest bills of some days, to be passed on."""

    def __init__(self, books: Books, first: date, last: date, party: str | None) -> None:
        self._bills = latest_bills(books.store, first, last, party)
        self._charges: defaultdict[tuple[date, str], list[BilledCharge]] = defaultdict(list)
        for each in billed_charges(books.store, first, last, party):
            self._charges[each.day, each.party].append(each)
        self.parties: defaultdict[date, set[str]] = defaultdict(set)
        for day, its, _ in self._bills:
            self.parties[day].add(its)
        self.unbilled: set[tuple[date, str, str]] = set()  # The day, client and charge of what has no bill.

    def shares(self, split: Split) -> dict[str, Shares]:
        """By charge. One that a bill answers for, and leaves off, is billed at 0.00."""
        found: dict[str, Shares] = {}
        for each in self._charges[split.day, split.party]:
            earlier, shares = found.get(each.charge, {}), billed_shares(split, each)
            found[each.charge] = earlier | {c: earlier.get(c, Share()).plus(shares[c]) for c in shares}
        markets = {rule.charge: MARKET_OF[rule.statement] for rule in split.terms.rulebook.rules}
        for charge in set(split.charges) - found.keys():
            bills = self._bills.get((split.day, split.party, markets[charge]), ())
            if any(bill.covers(markets[charge], charge) for bill in bills):
                found[charge] = split.shares(charge, 0)
            else:
                self.unbilled.update((split.day, client, charge) for client in split.shares(charge))
        return found


def waits_for(split: Split, client: str | None) -> list[str]:
    """The inputs that the clients' own lines lack."""
    lines = (line for key, line in split.lines.items() if line.missing and client in (None, key[0]))
    lacks = {lack[:4] for line in lines for lack in lacks_in(line.missing or {})}
    return [f"{' '.join(filter(None, lack[:3]))}: {lack[3]}" for lack in sorted(lacks) if lack[3]]


def line_rows(split: Split, charge: str | None) -> list[ClientLine]:
    """They add up to each client's amount, and to the house's."""
    rows, own = [], defaultdict[tuple[str, str], int](int)
    for (client, its_charge, *place), line in split.lines.items():
        missing = range(len(line)) if its_charge in split.waiting else line.missing or ()
        for index, cents in enumerate(line.values if charge in (None, its_charge) else ()):
            if cents or index in missing:
                amount = None if index in missing else dollars(cents)
                about = split.day, split.party, client, its_charge, place[0], place[1]
                rows.append(ClientLine(*about, *period_of(index, len(line)), amount, ""))
                own[client, its_charge] += cents
    for its_charge in (each for each in split.charges if charge in (None, each)):
        shares = split.shares(its_charge)
        if split.goes_by_load(its_charge):
            note = "it rests on figures of the whole QSE, and is shared by the day's load"
        else:
            house = shares.get(HOUSE, Share()).plus(Share(-own[HOUSE, its_charge]))
            shares = {HOUSE: house} if any(house) else {}
            note = "the saving from netting, and the odd cents" if split.clients else "the QSE has no clients"
        for client, share in shares.items():
            about = split.day, split.party, client, its_charge, "", ""
            rows.append(ClientLine(*about, None, None, amount_of(share), note))
    return sorted(rows, key=lambda row: (row.client == HOUSE, *row[2:4], row.hour is None, *row[4:6]))
