"""One line: its explanation, its versions and its events, beside the other lines of its charge."""

from datetime import date
from typing import NamedTuple

from fastapi import APIRouter, Response

from trueup.api.scope import Scope
from trueup.api.vocabulary import (
    Event,
    Explanation,
    LineKey,
    Measure,
    NotFound,
    Statement,
    Version,
    original,
    period_of,
    quoted,
)
from trueup.arguments import to_day
from trueup.console.display.rendering import page
from trueup.console.serving import parameters as p
from trueup.console.serving.jobs import Progress
from trueup.console.serving.request_context import RequestContext

router = APIRouter()

# The cents of each period; None while pending.
Series = dict[LineKey, list[int | None]]


class Story(NamedTuple):
    explanation: Explanation | None
    events: list[Event]
    versions: list[Version]
    billed: list[tuple[Statement, int]]
    withdrawn: list[Event]
    measures: dict[tuple[int, int | None], Measure]  # By hour and interval. Only of the lines in force.


def _series(scope: Scope, day: date, party: str, charge: str, statement: Statement | None) -> Series:
    if statement:
        return {key: [*cents] for key, cents in scope.billed(statement, party).items() if key[1] == charge}
    return {
        key: [None if index in row.pending else cents for index, cents in enumerate(row.cents)]
        for key, row in scope.lines(day, party).items()
        if key[1] == charge
    }


def _story(scope: Scope, day: date, key: LineKey, index: int, length: int, number: int | None) -> Story:
    party, charge, location, resource = key
    hour, interval = period_of(index, length)
    try:
        (explanation,) = scope.explain(
            day,
            party,
            charge,
            location=location,
            resource=resource,
            hour=hour,
            interval=interval,
            number=number,
        )
    except NotFound:
        explanation = None  # A line that has gone away still has its versions.
    billed = [
        (each, scope.billed(each, party).get(key, [0] * length)[index]) for each in scope.statements(day)
    ]
    # A share of a pool rests on thousands of events: the party's own late read must not be lost among them.
    events = sorted(
        explanation.events if explanation else (),
        key=lambda each: (getattr(each.data, "qse", party) != party, each.type != "meter.read", -each.time),
    )
    lines = [] if number else scope.quantities(day, party, charge)
    measures = {(each.hour, each.interval): Measure([each]) for each in lines if each[1:5] == key}
    versions = scope.versions(day, key, index)
    return Story(explanation, events, versions, billed, _withdrawn(scope, day, party, explanation), measures)


def _withdrawn(scope: Scope, day: date, party: str, explanation: Explanation | None) -> list[Event]:
    """The events that the line would cite. Where the line is gone, all of the party's that were withdrawn."""
    if explanation is None:
        return scope.withdrawn(day, party)
    named = {(each.data.source, each.data.id) for each in explanation.withdrawn}
    return [each for each in scope.withdrawn(day) if (original(each).source, original(each).id) in named]


@router.get("/days/{day}/line")
def line(
    visit: RequestContext,
    day: str,
    party: str,
    charge: str,
    location: str | None = None,
    resource: str | None = None,
    hour: p.Hour = None,
    interval: p.Interval = None,
    number: p.Number = None,
) -> Response:
    """Where the address fits several lines it shows the largest, so that a total leads straight here."""
    on = to_day(day)
    with visit.reading() as scope:
        scope.party(party)
        status = scope.status(on)
        statement = scope.ledger.statement(on, None, number, viewer=scope.viewer) if number else None
        series = _series(scope, on, party, charge, statement)
    place = (location or "", resource or "") if location or resource else None
    fitting = [
        (key, index)
        for key, cents in series.items()
        if place in (None, key[2:])
        for index in range(len(cents))
        if hour in (None, period_of(index, len(cents))[0])
        and interval in (None, period_of(index, len(cents))[1])
    ]
    if not fitting:
        raise NotFound(f"{quoted(party)} has no such line of {quoted(charge)} on {on}")

    def size(choice: tuple[LineKey, int]) -> tuple[int, bool]:
        cents = series[choice[0]][choice[1]]
        return abs(cents or 0), cents is None

    key, index = max(fitting, key=size)
    length = len(series[key])

    def work(scope: Scope, _: Progress) -> Story:
        return _story(scope, on, key, index, length, number)

    return page(
        visit,
        "line.html",
        day=on,
        row=status,
        key=key,
        statement=statement,
        number=number,
        places=[(each, sum(filter(None, cents)), None in cents) for each, cents in series.items()],
        periods=[
            (*period_of(at, length), cents)
            for at, cents in enumerate(series[key])
            if cents != 0 or at == index
        ],
        period=period_of(index, length),
        amount=series[key][index],
        work=visit.later(("line", on, key, index, number), [on], work),
    )
