"""A QSE's charges that are billed apart, split as a day's are: each client is a shadowed QSE of its own."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from functools import cached_property

from ledger.accounts.clients.inputs import restated
from ledger.accounts.clients.owners import Assignments, Owners, owners_on
from ledger.accounts.clients.split import DaySplits, Share, Shares, Split, by_weight, with_house
from ledger.engine.day import Day
from ledger.events.standing import HOUSE, Position
from ledger.rules.monthly import balancing, shares, uplift
from ledger.rules.monthly.loads import SHORTFALL_CHARGE, day_loads, exact
from ledger.rules.monthly.month import Month
from ledger.rules.monthly.rulebook import LineKey, MonthCharges
from ledger.rules.nodal.shared.load import adjusted_load

Weights = dict[str, Fraction | None]


def owner_in_month(position: Position, assignments: Assignments, first: date) -> str:
    """A month of a deal or a right is one amount. It goes by its first day in that month."""
    owners = owners_on(assignments, max(first, position.first_day)).get(
        position.party, Owners(position.party)
    )
    return position.client or owners.of_location(position.location)


class _ClientsDay:
    """What a month reads of a day, with the clients as its QSEs."""

    def __init__(self, split: Split) -> None:
        assert split.own_day
        self._split, self._day = split, split.own_day
        self.parameters = {**split.terms.parameters, "whole_market": False}
        loads = day_loads(self._day)
        self.loads = loads._replace(
            qses={name: loads.qses[name] for name in split.clients & loads.qses.keys()}
        )

    @property
    def shortfall_cents(self) -> Mapping[str, int | None]:
        charged = self._split.shares(SHORTFALL_CHARGE).items()
        return {client: None if share.pending else share.cents for client, share in charged}

    def facts(self, explaining: bool) -> Day:
        return self._day


class MonthSplit:
    """One party's month. Use it inside `store.reading()`, as its `charges` are."""

    def __init__(
        self, charges: MonthCharges, party: str, days: Mapping[date, DaySplits], assignments: Assignments
    ) -> None:
        """`days` has each of `charges.month.inputs.days`, as of the same moment."""
        self._month, self.party, self._days = charges.month, party, days
        self._assignments = [each for each in assignments if each.data.qse == party]
        self._lines = {key: share for key, share in _shares_of(charges).items() if key.party == party}
        self.ours: dict[str, Share] = {}  # By charge.
        for key, share in self._lines.items():
            self.ours[key.charge] = self.ours.get(key.charge, Share()).plus(share)

    @property
    def charges(self) -> list[str]:
        return sorted({*self.ours, *self._own})

    def shares(self, charge: str, billed_cents: int | None = None, unchecked: bool = False) -> Shares:
        """The month's amount of a charge, or what was billed for it, by client and the house.

        What is billed `unchecked`, such as an invoice that is kept as given, goes by the month's load.
        """
        amount = self.ours.get(charge, Share()) if billed_cents is None else Share(billed_cents)
        if unchecked and charge not in self._own:
            return by_weight(amount, self._month_load(""))
        return with_house(amount, self._own.get(charge, {}))

    @cached_property
    def _clients(self) -> Month:
        """The month again, shadowed, with only the market's figures and this party's rights."""
        month, party = self._month, self.party
        has_clients = any(self._days[day][party].own_day for day in month.inputs.days)
        days = {day: _ClientsDay(self._days[day].divided(party)) for day in month.inputs.days if has_clients}
        # A client may come or go within the month: on a day when its QSE has load, having none is no gap.
        idle = dict.fromkeys(
            {client for each in days.values() for client in each.loads.qses}, ((0, 1), list[str]())
        )
        for each in days.values():
            each.loads = each.loads._replace(qses=each.loads.qses and {**idle, **each.loads.qses})
        rights = [
            restated(each, holder=owner_in_month(each.data, self._assignments, month.first_day))
            for each in month.inputs.rights
            if each.data.holder == party
        ]
        figures = [each for each in month.inputs.figures if each.event.data.qse is None]
        parameters = {**month.parameters, "whole_market": False}
        inputs = month.inputs._replace(
            days=days, shortfalls=days, figures=figures, rights=rights, parameters=parameters
        )
        return Month(month.first_day, inputs)

    @cached_property
    def _own(self) -> dict[str, Shares]:
        own: defaultdict[str, Shares] = defaultdict(dict)
        parts = [
            (key.charge, key.party, share)
            for key, share in _shares_of(MonthCharges(self._clients)).items()
            if not self._is_of_the_whole_qse(key)
        ]
        for key in filter(self._is_of_the_whole_qse, self._lines):
            parts += [(key.charge, *each) for each in by_weight(self._lines[key], self._weights(key)).items()]
        for charge, client, share in parts:
            if client != HOUSE:
                own[charge][client] = own[charge].get(client, Share()).plus(share)
        return own

    def _is_of_the_whole_qse(self, key: LineKey) -> bool:
        """ERCOT's own share or opt-out is the whole QSE's, and so is its part of a whole market's pool."""
        month = self._month
        if key.right:
            return False
        if month.whole_market:
            return True
        if key.day:
            return bool(uplift.opted_out(month, self.party).at(key.day - 1))
        if key.location:
            return bool(shares.posted_zonal_share.postings(month, self.party, key.location))
        return key.charge != balancing.refund.charge and bool(shares.posted_share.postings(month, self.party))

    def _weights(self, key: LineKey) -> Weights:
        """What the line rests on. With a posted share the peak may be unknown: then the month's load."""
        month = self._clients
        if key.day:
            return {
                client: exact(mwh) for client, (mwh, _) in month.loads(month.dates[key.day - 1]).qses.items()
            }
        if key.charge == balancing.refund.charge:
            return {client: balancing.charged(month, client).at(0) for client in balancing.holders(month)}
        if not shares.loaded_at_peak(month):
            return self._month_load(key.location)
        return {client: shares.own_load(month, client, key.location).at(0) for client in month.load_points}

    def _month_load(self, zone: str) -> Weights:
        month = self._clients
        weights: Weights = {}
        for day in month.inputs.days:
            for client, (_, points) in month.loads(day).qses.items():
                for point in (each for each in points if zone in ("", shares.zones(month).get(each))):
                    load, earlier = adjusted_load(month.facts(day), client, point), weights.get(client, 0)
                    known = earlier is not None and not load.missing
                    weights[client] = (
                        (earlier or 0) + Fraction(sum(load.values), load.denominator) if known else None
                    )
        return weights


def _shares_of(charges: MonthCharges) -> dict[LineKey, Share]:
    known = {key: Share(cents) for key, cents in charges.cents.items()}
    return known | dict.fromkeys(charges.pending, Share(0, True))
