"""A QSE's inputs of one day, stated again as if each of its clients, and the house, were a QSE."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from ledger.accounts.clients.owners import Owners
from ledger.engine.day import Day
from ledger.engine.expected import expectation, unread_meters, unstated_positions
from ledger.engine.facts import filed_under, key_reader, winner_on
from ledger.engine.set_aside import set_aside
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.fields import Data
from ledger.events.nodal import SIDES, DamAwarded, DeterminantPosted, SeriesSetAside, TradeReported
from ledger.events.standing import HOUSE, LOAD_TOTAL, DealAgreed, InputExpected, InputWaived, RightAwarded
from ledger.rules.nodal.rights import KINDS, RightWithRefund
from ledger.rules.nodal.shared.deals import is_named_as, replacements
from ledger.rules.nodal.shared.extract_totals import PREFIX, TOTALS
from ledger.rules.nodal.shared.holdings import held_as

_NAMED_AS_TOTALS = tuple(f"{PREFIX}{name}:" for name in TOTALS)
_SIDE_OF = {"buy": "buyer", "sell": "seller"}
# The determinants that speak of a holding of rights, and the holding's name.
_HOLDING_OF = {kind.held_mw.name: kind.held_mw.name for kind in KINDS} | {
    kind.used_mw.name: kind.held_mw.name for kind in KINDS if isinstance(kind, RightWithRefund)
}


def restated(event: Event, model: type[Data] | None = None, /, **fields: Any) -> Event:
    """The same event with other fields, or with just these as data of another type. It is never stored."""
    data = object.__new__(model or type(event.data))
    vars(data).update(fields if model else vars(event.data) | fields)
    copy = Event(event.source, event.id, event.time, data, event.text, event.time_assumed)
    copy.position = event.position
    return copy


def _another(party: str | None) -> str | None:
    """No name starts with a space, so another party is never taken for a client that has its name."""
    return party and f" {party}"


def named_clients(events: Iterable[Event]) -> dict[str, set[str]]:
    """By QSE, the clients that its awards, deals, rights and one-sided trades name."""
    found: defaultdict[str, set[str]] = defaultdict(set)
    for event in events:
        if client := getattr(event.data, "client", None):
            parties = set(filter(None, (getattr(event.data, field) for field in event.data.PARTIES)))
            for party in parties:
                found[party].update([client] * (len(parties) == 1))
    return found


class ClientInputs:
    """`events` name each client, or the house, where the QSE's own named the QSE."""

    def __init__(self, day: Day, owners: Owners, known: dict[str, set[str]]) -> None:
        """`known` has the clients of each QSE."""
        self._day, self._owners, self._known, self._qse = day, owners, known, owners.qse
        self.notes: list[str] = []
        self.events: list[Event] = []
        self.clients = {HOUSE, *known[self._qse]}
        self._at_point: defaultdict[str, set[str]] = defaultdict(set)
        self._nodes = self._resource_nodes()
        self._heirs: dict[TradeReported, str] = {}
        self._replaced = self._follow_replacements()
        self._contested = self._contested_totals()

    def restate(self, events: Iterable[Event]) -> list[Event]:
        """Of the events that the day was made from."""
        waiting = []
        for event in events:
            if isinstance(event.data, InputExpected | InputWaived | SeriesSetAside):
                waiting.append(event)
            else:
                self._take(event)
        # What waits for an input may concern all who have something at its point, so it comes last.
        for event in filter(self._is_in_force, waiting):
            self._take_wait(event)
        self._note_totals_of_the_house()
        return self.events

    def _is_in_force(self, event: Event) -> bool:
        data = event.data
        rivals = self._day.facts.events(filed_under(type(data)), key_reader(data.FACT)(data))
        return winner_on(rivals, self._day.calendar.date) is event

    def _give(self, event: Event, owner: str, *fields: str, **others: Any) -> None:
        self.clients.add(owner)
        self._at_point[getattr(event.data, "location", None) or ""].add(owner)
        self.events.append(restated(event, **dict.fromkeys(fields, owner), **others))

    def _take(self, event: Event) -> None:
        data = event.data
        parties = {field: party for field in data.PARTIES if (party := getattr(data, field))}
        own = [field for field, party in parties.items() if party == self._qse]
        if not parties:
            self.events.append(event)
        elif not own:
            if self._is_read_by_the_qse(data):
                self.events.append(restated(event, **{field: _another(parties[field]) for field in parties}))
        elif isinstance(data, MeterRead):
            self._take_read(event)
        elif isinstance(data, TradeReported):
            if self._is_in_force(event):
                other = next((party for party in parties.values() if party != self._qse), data.counterparty)
                left_out = dict.fromkeys(parties.keys() - own)
                self._give(event, self._of_trade(data), *own, **left_out, counterparty=other)
        elif isinstance(data, DamAwarded | DealAgreed | RightAwarded):
            if self._is_in_force(event) and data not in self._replaced:
                self._give(event, self._of_position(data), *own)
        else:
            self._give(event, self._of_figure(data), *own)

    def _is_read_by_the_qse(self, data: Any) -> bool:
        """Another party's data: a zonal rule reads the whole market's, and a meter may change hands."""
        if self._day.terms.rulebook.market == "zonal":
            return True
        if "qse" in data.FACT or "holder" in data.FACT or isinstance(data, DamAwarded | TradeReported):
            return False
        rivals = self._day.facts.events(filed_under(type(data)), key_reader(data.FACT)(data))
        return any(each.data.qse == self._qse for each in rivals)

    def _of_position(self, data: DamAwarded | DealAgreed | RightAwarded) -> str:
        return data.client or self._owners.of_location(data.location)

    def _of_trade(self, trade: TradeReported) -> str:
        """One between two QSEs of the ledger is the client's on the side that has such a client."""
        client, sides = trade.client, {trade.buyer, trade.seller} - {None}
        if client and len(sides) == 2 and client not in self._known[self._qse]:
            if any(client in self._known.get(str(side), ()) for side in sides):
                client = None
            else:
                self.notes.append(
                    f"Trade {trade.trade} is {client}'s on both its sides, since neither QSE has anything "
                    "else of that client's. Assign it a meter, a resource or a location to tell which."
                )
        return client or self._heirs.get(trade) or self._owners.of_location(trade.location)

    def _of_figure(self, data: Any) -> str:
        location = getattr(data, "location", None)
        if resource := getattr(data, "resource", None):
            return self._owners.of_resource(resource, location or self._nodes.get(resource))
        if holding := _HOLDING_OF.get(getattr(data, "name", "")):
            # A posted holding takes the rights' place. Of several owners, each keeps its rights as awarded.
            rights = self._day.records(RightAwarded, holder=self._qse, location=location, sink=data.sink)
            today = self._day.calendar.date
            owners = {self._of_position(r) for r in rights if held_as(r) == holding and r.delivers_on(today)}
            if owners and RightAwarded.TYPE in self._day.terms.rulebook.inputs:
                return owners.pop() if len(owners) == 1 else HOUSE
        return self._owners.of_location(location)

    def _resource_nodes(self) -> dict[str, str]:
        """Some of a resource's figures name no location, and go with those that do."""
        if not self._owners.locations:
            return {}
        day = self._day
        placed = [
            *day.distinct(DeterminantPosted, "qse", "resource", "location"),
            *day.distinct(MeterRead, "qse", "meter", "location"),
        ]
        return dict(sorted((name, node) for qse, name, node in placed if qse == self._qse and name and node))

    def _follow_replacements(self) -> set[DealAgreed]:
        """The deals that have given way. What replaces them keeps their client.

        One trade cannot keep several. Each of those clients then keeps its deal, and the house has the rest.
        """
        day = self._day
        if DealAgreed.TYPE not in day.terms.rulebook.inputs or not day.has(TradeReported):
            return set()
        deals = day.records(DealAgreed, qse=self._qse, delivery="physical")
        trades_of = {deal: trades for deal in deals if (trades := replacements(day, deal))}
        confirmed = {deal for deal in trades_of if any(is_named_as(each, deal) for each in trades_of[deal])}
        deals_of: defaultdict[TradeReported, list[DealAgreed]] = defaultdict(list)
        for deal, trades in trades_of.items():
            for trade in dict.fromkeys(trades):
                deals_of[trade].append(deal)
        kept: set[DealAgreed] = set()
        for trade, replaced in deals_of.items():
            today = [deal for deal in replaced if deal.delivers_on(day.calendar.date)]
            same_side = [deal for deal in today if getattr(trade, _SIDE_OF[deal.side]) == self._qse]
            likeliest = (
                [deal for deal in replaced if is_named_as(trade, deal)]
                or [deal for deal in same_side if deal not in confirmed]
                or same_side
                or ([] if trade.trade.startswith(_NAMED_AS_TOTALS) else today)
            )
            owners = set(map(self._of_position, likeliest))
            if len(owners) == 1:
                self._heirs[trade] = owners.pop()
            elif owners and not trade.client:
                self._heirs[trade] = HOUSE
                kept.update(deal for deal in likeliest if deal not in confirmed)
        return trades_of.keys() - kept

    def _contested_totals(self) -> dict[str, set[str]]:
        """The clients whose unread meters may be inside an extract's total of load, by the total's meter."""
        day, owners = self._day, self._owners
        places = [
            each[1:] for each in day.distinct(MeterRead, "qse", "meter", "location") if each[0] == self._qse
        ]
        totals = [
            (name, at) for name, at in places if name.startswith(LOAD_TOTAL) and name not in owners.meters
        ]
        read = {name for meter, at in places for name in owners.names_of(meter, at)} if totals else set()
        contested: defaultdict[str, set[str]] = defaultdict(set)
        for meter, client in sorted(owners.meters.items()) if totals else ():
            if meter in read or meter.startswith(LOAD_TOTAL) or day.record(InputWaived, ("meter", meter)):
                continue
            expected = expectation(day, ("meter", meter))
            for total, point in totals:
                may_be_inside = not expected or (expected.location, expected.kind) == (point, "load")
                if may_be_inside and client != owners.of_location(point):
                    contested[total] |= {client, owners.of_location(point)}
                    self.notes.append(
                        f"ERCOT's total load at {point} may include {client}'s meter {meter}, which has no "
                        "read of its own. Import the meters' reads in its place, or assign the location."
                    )
        return contested

    def _take_read(self, event: Event) -> None:
        read = event.data
        if not (claimants := self._contested.get(read.meter)):
            self._give(event, self._owners.of_meter(read.meter, read.location), "qse")
            return
        for owner in sorted(claimants):
            self.clients.add(owner)
            fields = {"input": "meter", "qse": owner, "location": read.location, "kind": "load"}
            part = f"{owner}'s part of {read.meter}"
            self.events.append(restated(event, InputExpected, **fields, meter=part, first_day=read.day))

    def _take_wait(self, event: Event) -> None:
        """An expectation that the QSE has not met, or a series that is still set aside."""
        day, data = self._day, event.data
        if isinstance(data, SeriesSetAside):
            if data not in set_aside(day, data.name):
                return
        elif isinstance(data, InputWaived) or not expectation(day, data.subject):
            return
        declared = day.terms.rulebook.determinants.get(data.name or "")
        if data.qse is None or (declared and declared.public):
            self.events.append(event)
        elif data.qse == self._qse:
            for owner in sorted(self._waiting_for(data)):
                self._give(event, owner, "qse")

    def _waiting_for(self, data: InputExpected | SeriesSetAside) -> Iterator[str]:
        day = self._day
        if isinstance(data, SeriesSetAside):
            declared = day.terms.rulebook.determinants.get(data.name or "")
            if data.resource or (declared and data.keys().keys() >= set(declared.keys)):
                yield self._of_figure(data)
            elif data.location:
                yield from {self._owners.of_location(data.location), *self._at_point[data.location]}
                # The load that could not be read may be that of any meter that has no read.
                yield from self._owners.meters.values() if data.name == "RTAML" else ()
            else:
                yield from self.clients
        elif data.input == "determinant":
            yield self._of_figure(data)
        elif data in unread_meters(day, self._qse).get((data.location, data.kind), ()):
            yield self._owners.of_meter(str(data.meter), data.location)
        elif data in unstated_positions(day, self._qse):
            yield from self.clients

    def _note_totals_of_the_house(self) -> None:
        for event in self.events:
            data = event.data
            name = getattr(data, "award", None) or getattr(data, "trade", None) or ""
            if not name.startswith(_NAMED_AS_TOTALS) or data.client:
                continue
            owners = {getattr(data, field) for field in ("qse", *SIDES.values()) if hasattr(data, field)}
            if (
                HOUSE in owners
                and (others := self._at_point[data.location] - {HOUSE})
                and any(data.mw.values)
            ):
                self.notes.append(
                    f"ERCOT's total {name.split(':')[1]} at {data.location} names no client. The house has "
                    f"it, less any deals there of {', '.join(sorted(others))}."
                )
