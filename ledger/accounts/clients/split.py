"""One QSE's day, split among its clients and the house. The house has the rest, so they always add up."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import NamedTuple

from ledger.accounts.clients.inputs import ClientInputs, named_clients
from ledger.accounts.clients.market import is_market_figure, market_totals
from ledger.accounts.clients.owners import Assignments, Owners, owners_on
from ledger.calendar import Instant
from ledger.day.daybook import DayBook
from ledger.day.summary import terms_of
from ledger.engine.day import Day
from ledger.engine.formulas import total
from ledger.engine.meters import meter_places, metered
from ledger.engine.rulebook import Rule, Terms
from ledger.engine.series import Series
from ledger.engine.settlement import LineKey, Settlement, subjects
from ledger.events import Event
from ledger.events.copies import as_stated
from ledger.events.standing import HOUSE
from ledger.events.withdrawals import visible
from ledger.money import allocate_cents
from ledger.rules.nodal.ancillary.day_ahead import obliged
from ledger.rules.nodal.shared.load import transmission_loss, whole_load
from ledger.rules.nodal.shared.services import SERVICES

# These rest on figures of the whole QSE: its capacity, its share as ERCOT gives it, or its zonal schedule.
_OF_THE_WHOLE_QSE = frozenset({"RUCCSAMT", "LAERSAMT", "USRP", "UCRP", "LAOOMRP", "LALCP", "TCRUL"})


class Share(NamedTuple):
    """While it is `pending`, the cents are only those that are known."""

    cents: int = 0
    pending: bool = False

    def plus(self, other: "Share") -> "Share":
        return Share(self.cents + other.cents, self.pending or other.pending)


Shares = dict[str, Share]


def with_house(amount: Share, clients: Mapping[str, Share]) -> Shares:
    """`house = the QSE's amount − Σ clients`. A share of 0.00 is left out."""
    shares = {client: share for client, share in clients.items() if client != HOUSE}
    rest = amount.cents - sum(share.cents for share in shares.values())
    shares[HOUSE] = Share(rest, amount.pending or any(share.pending for share in shares.values()))
    return {client: shares[client] for client in sorted(shares) if any(shares[client])}


def by_weight(amount: Share, weights: Mapping[str, Fraction | None]) -> Shares:
    """`allocate`. A weight below 0 counts as 0. With no weight at all, the house has it."""
    bearers = sorted(name for name, weight in weights.items() if weight is None or weight > 0)
    if not any(amount) or not set(bearers) - {HOUSE}:
        return with_house(amount, {})
    known = [weight for name in bearers if (weight := weights[name]) is not None]
    if len(known) < len(bearers):
        return with_house(amount, dict.fromkeys(bearers, Share(0, True)))
    scale = lcm(*(weight.denominator for weight in known))
    cents = allocate_cents(amount.cents, [int(weight * scale) for weight in known])
    return with_house(
        amount, {n: Share(part, amount.pending) for n, part in zip(bearers, cents, strict=True)}
    )


@dataclass
class Split:
    """One party's day. In `own_day`, which a party with no clients lacks, each client is a QSE."""

    day: date
    party: str
    terms: Terms  # Those that the clients are settled under.
    ours: dict[str, Share]  # The party's own amounts, by charge.
    placed: set[str]  # The charges of which it has a line at a location or a resource.
    own_day: Day | None = None
    events: list[Event] = field(default_factory=list)  # Those of `own_day`.
    clients: set[str] = field(default_factory=set)
    by_load: frozenset[str] = frozenset()  # The charges that rest on figures of the whole QSE.
    waiting: set[str] = field(default_factory=set)  # Those whose pool is not known yet.
    notes: list[str] = field(default_factory=list)
    unused: dict[str, bool] = field(default_factory=dict)  # As `Owners.unused`.

    @property
    def charges(self) -> list[str]:
        """Those that the party or a client has. Two clients may have one that nets to nothing."""
        return sorted({*self.ours, *self._own})

    def shares(self, charge: str, billed_cents: int | None = None, unchecked: bool = False) -> Shares:
        """The party's amount of a charge, or what was billed for it, by client and the house.

        A charge that is billed `unchecked` goes by load, unless the ledger knows whose resource it is for.
        """
        amount = self.ours.get(charge, Share()) if billed_cents is None else Share(billed_cents)
        if self.goes_by_load(charge, unchecked):
            return by_weight(amount, self.load_mwh)
        return with_house(amount, self._own.get(charge, {}))

    def goes_by_load(self, charge: str, unchecked: bool = False) -> bool:
        return charge in self.by_load or (unchecked and charge not in self.placed)

    def load(self, client: str) -> Series:
        """Its adjusted load in each interval, over all points."""
        day = self.own_day
        assert day
        if transmission_loss.name in self.terms.rulebook.determinants:
            return whole_load(day, client)
        places = sorted(place for place in meter_places(day) if place[::2] == (client, "load"))
        return total(metered(day, *place) for place in places)

    @cached_property
    def load_mwh(self) -> dict[str, Fraction | None]:
        """The day's load of each client and the house. None while a read is missing."""
        loads = {client: self.load(client) for client in self.clients}
        return {
            client: None if load.missing else Fraction(sum(load.values), load.denominator)
            for client, load in loads.items()
        }

    @cached_property
    def lines(self) -> dict[LineKey, Series]:
        """In cents, with the client in place of the party. The house's are those of its own business."""
        day = self.own_day
        if day is None:
            return {}
        rules: Iterable[Rule] = self.terms.rulebook.rules
        nodes = (node for rule in rules if rule.charge not in self.by_load for node in subjects(day, rule))
        lines = (each for node in nodes for each in day.graph.value(node, day).lines.items())
        return {key: line for key, line in lines if key[0] in self.clients}

    @cached_property
    def _own(self) -> dict[str, Shares]:
        own: defaultdict[str, Shares] = defaultdict(dict)
        for (client, charge, *_), line in self.lines.items():
            share = Share(sum(line.numerators.tolist()), bool(line.missing) or charge in self.waiting)
            own[charge][client] = own[charge].get(client, Share()).plus(share)
        return own


class DaySplits(dict[str, Split]):
    """By party. One that has nothing that day is all the house's, when it is asked for."""

    def __init__(
        self, book: DayBook, assignments: Assignments, only: str | None = None, as_of: Instant | None = None
    ) -> None:
        """`book` is a day as it stands, or as replayed to a head. `assignments` are of the same moment."""
        self._book = book
        self._is_stored = as_of is None and not book.summary.unsettled
        self._terms = terms_of(book.day, book.summary) if self._is_stored else book.terms()
        self._events = list(map(as_stated, visible(book.events, as_of)))
        self._owners = owners_on(assignments, book.day)
        self._known = defaultdict(set, named_clients(self._events))
        for qse, assigned in self._owners.items():
            self._known[qse] |= assigned.clients
        for (party, charge, location, resource), share in self._amounts():
            if only in (None, party) and any(share):
                split = self.setdefault(party, self[party])
                split.ours[charge] = split.ours.get(charge, Share()).plus(share)
                split.placed.update([charge] * bool(location or resource))
        for qse in sorted(self._known) if book.summary.events else ():
            if only in (None, qse):
                self.divided(qse)

    def divided(self, party: str) -> Split:
        """With its `own_day`, even if only the house has anything that day."""
        if (split := self.setdefault(party, self[party])).own_day is None:
            self._divide(split)
        return split

    def __missing__(self, party: str) -> Split:
        return Split(self._book.day, party, self._terms, {}, set())

    @cached_property
    def _settlement(self) -> Settlement:
        return Settlement(self._book.day, self._terms, self._events)

    def _amounts(self) -> Iterable[tuple[LineKey, Share]]:
        if self._is_stored:
            rows = self._book.lines.rows.items()
            return ((key, Share(sum(row.in_force()), bool(row.pending))) for key, row in rows)
        if self._book.summary.events:
            self._settlement.settle()
        lines = self._settlement.lines.items()
        return ((key, Share(sum(line.values), bool(line.missing))) for key, line in lines)

    @cached_property
    def _market_totals(self) -> tuple[list[Event], set[str]]:
        self._settlement.settle()
        return market_totals(self._settlement.day)

    def _divide(self, split: Split) -> None:
        day, owners = self._settlement.day, self._owners.get(split.party) or Owners(split.party)
        inputs = ClientInputs(day, owners, self._known)
        events, split.unused = inputs.restate(self._events), owners.unused()
        if self._terms.parameters.get("whole_market"):
            totals, split.waiting = self._market_totals
            events = [each for each in events if not is_market_figure(day, each.data)] + totals
            split.terms = self._terms._replace(parameters=self._terms.parameters | {"whole_market": False})
        split.own_day, split.events = Settlement(split.day, split.terms, events).day, events
        split.clients, split.notes = inputs.clients, list(dict.fromkeys(inputs.notes))
        # ERCOT gives an ancillary obligation to the whole QSE, for all its load.
        services = [each.code for each in SERVICES if split.party in obliged(day, each)]
        split.by_load = _OF_THE_WHOLE_QSE.union(*((f"DA{x}AMT", f"DARTPC{x}AMT") for x in services))
