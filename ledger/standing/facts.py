"""The standing facts in force: the later time wins, a withdrawn event is nothing, a span never revives."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from hashlib import sha256
from typing import Any, Generic, NamedTuple, TypeVar

from ledger.calendar import ONE_DAY, STANDING, Instant
from ledger.day.books import Books
from ledger.engine.facts import key_reader, strength
from ledger.errors import InvalidEvent, Refusal
from ledger.events import Event, own_fields, parse_event
from ledger.events.envelope import encode_dict
from ledger.events.standing import NamedInput, Span
from ledger.events.withdrawals import visible
from ledger.rules.event_checks import vetted

S = TypeVar("S", bound=Span)
N = TypeVar("N", bound=NamedInput)


class InForce(NamedTuple, Generic[S]):
    """A standing fact, and the days on which it holds. `last_day` is None while it runs on."""

    data: S
    first_day: date
    last_day: date | None
    event: Event

    def covers(self, day: date) -> bool:
        return self.first_day <= day <= (self.last_day or day)


def in_force(
    books: Books, model: type[S], as_of: Instant | None = None, held: list[Event] | None = None
) -> list[InForce[S]]:
    """Every span of this type. Those of one subject are together, and in order.

    `held` stands in for the standing log, to ask about an earlier moment.
    """
    return spans_among(visible(books.day(STANDING).events if held is None else held, as_of), model)


def spans_among(events: Iterable[Event], model: type[S]) -> list[InForce[S]]:
    """The same, among the standing events that count."""
    subjects: defaultdict[Any, list[Event]] = defaultdict(list)
    subject_of = key_reader(model.FACT)
    for event in events:
        if type(event.data) is model:
            subjects[subject_of(event.data)].append(event)
    return [span for subject in sorted(subjects, key=str) for span in _spans(subjects[subject])]


def span_event(
    model: type[Span], fields: Mapping[str, str], first: date, last: date | None, moment: Instant, source: str
) -> Event:
    """A fact that a user states by a command."""
    data = {**fields, "first_day": first} | ({"last_day": last} if last else {})
    id = f"{moment}/{sha256(encode_dict(data)).hexdigest()[:16]}"
    try:
        return vetted(parse_event(own_fields(model.TYPE, id, moment, data, source)))
    except InvalidEvent as error:
        raise Refusal(f"{error.field.removeprefix('data.')}: {error.cause}") from None


def by_subject(spans: Iterable[InForce[N]]) -> dict[tuple[Any, ...], list[InForce[N]]]:
    grouped: dict[tuple[Any, ...], list[InForce[N]]] = {}
    for span in spans:
        grouped.setdefault(span.data.subject, []).append(span)
    return grouped


def _earlier(first: date | None, second: date | None) -> date | None:
    return min(first, second) if first and second else first or second


def _spans(events: list[Event]) -> list[InForce[Any]]:
    ranked = sorted(events, key=strength)
    winners = ranked[-1:] if ranked[0].data.WHOLE else [*{e.data.first_day: e for e in ranked}.values()]
    cut_at = [each.data.first_day - ONE_DAY for each in winners[1:]]
    return [
        InForce(each.data, each.data.first_day, _earlier(each.data.last_day, cut), each)
        for each, cut in zip(winners, [*cut_at, None], strict=True)
    ]
