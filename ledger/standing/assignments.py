"""Lists whose each meter, resource and location is, and changes that."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from ledger.calendar import ONE_DAY, Instant
from ledger.day.books import Books, now
from ledger.day.names import known_names
from ledger.errors import Refusal, quoted
from ledger.events import Event
from ledger.events.standing import HOUSE, ClientAssigned
from ledger.names import folded
from ledger.standing.facts import InForce, in_force, span_event

SOURCE = "trueup:client"
SUBJECTS = ("meter", "resource", "location")


class Assignment(NamedTuple):
    party: str
    client: str
    meter: str
    resource: str
    location: str
    first_day: date
    last_day: date | None


def assignments(books: Books, first: date, last: date) -> list[Assignment]:
    rows = [
        Assignment(
            data.qse, data.client, data.meter or "", data.resource or "", data.location or "", start, end
        )
        for data, start, end, _ in in_force(books, ClientAssigned)
        if start <= last and first <= (end or first)
    ]
    return sorted(rows, key=lambda row: row[:6])


def spans_to_state(
    own: list[InForce[ClientAssigned]], client: str, first: date, last: date | None
) -> list[tuple[str, date, date | None]]:
    """What makes one subject the client's on these days, and leaves its other days as they are.

    A span ends where the next begins, and never revives, so those that it meets are stated again.
    """
    if any(
        each.data.client == client and each.covers(first) and each.covers(last or date.max) for each in own
    ):
        return []
    starts = {first, *(each.first_day for each in own if first < each.first_day <= (last or date.max))}
    return [(client, start, last) for start in sorted(starts)] + [
        (each.data.client, last + ONE_DAY, each.last_day)
        for each in own
        if last and each.covers(last) and each.covers(last + ONE_DAY)
    ]


def assigned(
    books: Books,
    client: str,
    qse: str,
    subjects: list[Mapping[str, str]],
    span: tuple[date, date | None],
    time: Instant | None,
) -> list[Event]:
    """A change: each subject is the client's on all these days, and keeps its owner on the others."""
    names = known_names(books.store)
    _check_spelling("client", client, {HOUSE, *names["client"]})
    _check_spelling("party", qse, names["party"])
    spans, events = in_force(books, ClientAssigned), []
    for subject in subjects:
        ((field, name),) = subject.items()
        _check_spelling(field, name, names["location" if field == "location" else "meter"])
        own = [each for each in spans if each.data.qse == qse and getattr(each.data, field) == name]
        moment = max([now() if time is None else time, *(each.event.time + 1000 for each in own)])
        events += [
            _event({"qse": qse, **subject}, *each, moment) for each in spans_to_state(own, client, *span)
        ]
    return events


def _check_spelling(role: str, name: str, known: set[str]) -> None:
    if name not in known and (alike := sorted(each for each in known if folded(each) == folded(name))):
        raise Refusal(f"there is no {role} {quoted(name)}: the ledger spells it {quoted(alike[0])}")


def _event(fields: Mapping[str, str], client: str, first: date, last: date | None, moment: Instant) -> Event:
    return span_event(ClientAssigned, {**fields, "client": client}, first, last, moment, SOURCE)
