"""Expected inputs: their list, proposals from what came, and the events that add, end and waive them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from ledger import limits
from ledger.calendar import STANDING, Instant
from ledger.day.books import Books, now
from ledger.engine.day import Day
from ledger.engine.meters import reads_in_force
from ledger.errors import NotFound
from ledger.events import Event
from ledger.events.common import MeterRead
from ledger.events.nodal import DamAwarded, TradeReported
from ledger.events.standing import InputExpected, InputWaived, NamedInput, expected_as
from ledger.events.withdrawals import withdrawal
from ledger.standing.facts import InForce, by_subject, in_force, span_event

SOURCE = "trueup:expect"


class Input(NamedTuple):
    """The fields that name an input. One that it does not have is empty."""

    input: str = ""
    qse: str = ""
    meter: str = ""
    location: str = ""
    kind: str = ""
    name: str = ""
    resource: str = ""
    sink: str = ""
    run: str = ""
    tdsp: str = ""
    loss_code: str = ""

    @classmethod
    def of(cls, data: object) -> "Input":
        """Of an event's data, or of a row, that has these fields."""
        return cls._make(getattr(data, field) or "" for field in cls._fields)

    def fields(self) -> dict[str, str]:
        return {name: value for name, value in self._asdict().items() if value}


class Expectation(NamedTuple):
    input: str
    qse: str
    meter: str
    location: str
    kind: str
    name: str
    resource: str
    sink: str
    run: str
    tdsp: str
    loss_code: str
    first_day: date
    last_day: date | None
    state: str  # "expected", "waived" or "proposed".
    reason: str


def _row(input: Input, first: date, last: date | None, state: str, reason: str = "") -> Expectation:
    return Expectation._make((*input, first, last, state, reason))


def expectations(books: Books, first: date, last: date, as_of: Instant | None = None) -> list[Expectation]:
    """The expectations and the waivers that reach any of these days."""
    rows = [
        _row(Input.of(each.data), each.first_day, each.last_day, state, getattr(each.data, "reason", ""))
        for model, state in ((InputExpected, "expected"), (InputWaived, "waived"))
        for each in _chosen(in_force(books, model, as_of), Input(), first, last)
    ]
    return sorted(rows, key=lambda row: (row.qse, row.input, row.meter, row.name, row.state, *row[:12]))


def proposals(books: Books, days: Sequence[date]) -> list[Expectation]:
    """Each meter that was read, and what else came on at least half of the days, unless it is expected."""
    came: dict[Input, list[date]] = {}
    counted = 0
    for day in days:
        inputs = set(_inputs(books.day(day).facts()))
        counted += bool(inputs)
        for input in inputs:
            came.setdefault(input, []).append(day)
        books.release(day)
    # A meter that has moved is expected where it was read last.
    latest: dict[Any, Input] = {}
    for input in sorted(came, key=lambda input: (came[input][-1], input)):
        subject = input.meter or input
        came[input] = sorted({*came[input], *came[latest.get(subject, input)]})
        latest[subject] = input
    known = (
        Input.of(each.data) for each in in_force(books, InputExpected) if days and _reaches(each, days[0])
    )
    taken = {each.meter or each for each in known}
    return [
        _row(input, came[input][0], None, "proposed")
        for subject, input in sorted(latest.items(), key=lambda each: (each[1].qse, each[1]))
        if subject not in taken and (input.meter or 2 * len(came[input]) >= counted)
    ]


def _inputs(day: Day) -> Iterator[Input]:
    for (meter,) in day.distinct(MeterRead, "meter"):
        if read := next(filter(None, reversed(reads_in_force(day, meter).winners)), None):
            qse, location = read.data.qse, read.data.location
            yield Input("meter", qse, expected_as(meter, qse, location), location, read.data.kind)
    yield from (Input("awards", award.qse) for award in day.records(DamAwarded))
    for trade in day.records(TradeReported):
        yield from (Input("trades", qse) for qse in (trade.buyer, trade.seller) if qse)
    for name, declared in day.terms.rulebook.determinants.items():
        for keys in declared.stated(day) if "qse" in declared.keys and "run" not in declared.keys else ():
            if declared.is_whole(day, *keys):
                named = dict(zip(declared.keys, keys, strict=False))
                yield Input("determinant", name=name, **named)


def added(
    books: Books, wanted: Iterable[tuple[Input, date, date | None]], time: Instant | None
) -> list[Event]:
    spans = by_subject(in_force(books, InputExpected))
    return [
        event
        for input, first, last in wanted
        for event in _covering(InputExpected, input.fields(), first, last, spans, time)
    ]


def waived(
    books: Books, which: Input, first: date, last: date | None, reason: str, time: Instant | None
) -> list[Event]:
    """Of each expectation on these days that has the fields of `which`."""
    spans = by_subject(in_force(books, InputWaived))
    found = _required(in_force(books, InputExpected), which, first, last or date.max)
    inputs = {each.data.subject: Input.of(each.data) for each in found}
    return [
        event
        for input in inputs.values()
        for event in _covering(InputWaived, input.fields() | {"reason": reason}, first, last, spans, time)
    ]


def ended(books: Books, which: Input, last: date, time: Instant | None) -> list[Event]:
    """So that no expectation with the fields of `which` goes past this day."""
    spans = in_force(books, InputExpected)
    subjects = {each.data.subject for each in _required(spans, which, last, date.max)}
    events = [
        # By its own last day: with the spans after it withdrawn, it would run on to that.
        _event(
            InputExpected,
            Input.of(each.data).fields(),
            each.first_day,
            min(each.last_day or last, last),
            time,
            each,
        )
        for each in spans
        if each.data.subject in subjects and each.first_day <= last < each.data.end
    ]
    moment = now() if time is None else time
    return events + [
        withdrawal(STANDING, each.source, each.id, moment, f"expected only until {last}")
        for each in books.day(STANDING).counting()
        if each.type == InputExpected.TYPE and each.data.subject in subjects and each.data.first_day > last
    ]


def _covering(
    model: type[NamedInput],
    fields: dict[str, str],
    first: date,
    last: date | None,
    spans: Mapping[Any, list[InForce[Any]]],
    time: Instant | None,
) -> Iterator[Event]:
    """Events that add these days to a subject's. One alone would cut a longer span short, or be cut short."""
    own = _chosen(
        spans.get(_event(model, fields, first, last, time).data.subject, []), Input(), first, last or date.max
    )
    starts = {max(first, each.first_day): each for each in own}
    for start in sorted({first, *starts}):
        known = starts.get(start)
        end = last and (last if known is None else known.last_day and max(known.last_day, last))
        is_same = known and all(getattr(known.data, name) == value for name, value in fields.items())
        if not (known and is_same and known.data.end >= (end or limits.LAST_DAY)):
            yield _event(model, fields, start, end, time, known)


def _event(
    model: type[NamedInput],
    fields: dict[str, str],
    first: date,
    last: date | None,
    time: Instant | None,
    replaced: InForce[Any] | None = None,
) -> Event:
    moment = now() if time is None else time
    if replaced and replaced.first_day == first:
        moment = max(moment, replaced.event.time + 1000)
    return span_event(model, fields, first, last, moment, SOURCE)


def _reaches(span: InForce[Any], day: date) -> bool:
    return (span.last_day or day) >= day


def _chosen(spans: Iterable[InForce[Any]], which: Input, first: date, last: date) -> list[InForce[Any]]:
    wanted = which.fields().items()
    return [
        each
        for each in spans
        if each.first_day <= last
        and _reaches(each, first)
        and all(getattr(each.data, name) == value for name, value in wanted)
    ]


def _required(spans: Iterable[InForce[Any]], which: Input, first: date, last: date) -> list[InForce[Any]]:
    if not (found := _chosen(spans, which, first, last)):
        raise NotFound("no such input is expected on those days; `trueup expect` lists what is")
    return found
