"""Whose an input is: by its own `client`, else by its meter or resource, else by its location."""

from collections.abc import Iterable
from datetime import date

from ledger.events.standing import HOUSE, ClientAssigned, expected_as
from ledger.standing.facts import InForce

Assignments = Iterable[InForce[ClientAssigned]]

_CUTS = "premises/"
_QUALITIES = ("actual", "estimated")


class Owners:
    """One QSE's assignments on one day."""

    def __init__(self, qse: str, assigned: Iterable[ClientAssigned] = ()) -> None:
        self.qse = qse
        self.meters: dict[str, str] = {}
        self.resources: dict[str, str] = {}
        self.locations: dict[str, str] = {}
        self._asked: set[str] = set()
        for each in assigned:
            names = self.meters if each.meter else self.resources if each.resource else self.locations
            names[each.meter or each.resource or str(each.location)] = each.client

    @property
    def clients(self) -> set[str]:
        return {*self.meters.values(), *self.resources.values(), *self.locations.values()} - {HOUSE}

    def unused(self) -> dict[str, bool]:
        """Each assignment of a meter or a resource, in words, and whether no input has had its name."""
        return {
            f"{client}'s {field} {name}": name not in self._asked
            for field, names in (("meter", self.meters), ("resource", self.resources))
            for name, client in names.items()
        }

    def of_location(self, location: str | None) -> str:
        return self.locations.get(location or "", HOUSE)

    def of_resource(self, resource: str, location: str | None) -> str:
        """A generator is its own meter, so either assignment will do."""
        self._asked.add(resource)
        return self.resources.get(resource) or self.meters.get(resource) or self.of_location(location)

    def of_meter(self, meter: str, location: str | None) -> str:
        self._asked.update(names := self.names_of(meter, location or ""))
        for name in names:
            if name in self.meters:
                return self.meters[name]
        return self.of_resource(meter, location)

    def names_of(self, meter: str, location: str) -> list[str]:
        """A cut of premises goes with its twin of the other quality, its point's cuts, and its whole part."""
        if not meter.startswith(_CUTS):
            return [meter]
        cut, part = meter.rpartition("/")[0], "/".join(meter.split("/")[:2])
        twins = [f"{cut}/{quality}" for quality in _QUALITIES]
        return [meter, *twins, expected_as(meter, self.qse, location), part]


def owners_on(assignments: Assignments, day: date) -> dict[str, Owners]:
    """By QSE."""
    by_qse: dict[str, list[ClientAssigned]] = {}
    for span in assignments:
        if span.covers(day):
            by_qse.setdefault(span.data.qse, []).append(span.data)
    return {qse: Owners(qse, assigned) for qse, assigned in by_qse.items()}
