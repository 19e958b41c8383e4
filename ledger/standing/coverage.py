"""Each expected input on each day: whether it came."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Literal, NamedTuple

from ledger.calendar import each_day
from ledger.day.books import Books
from ledger.day.summary import read_gaps, read_summary
from ledger.engine.day import Day
from ledger.engine.expected import expectation, unread_meters, unstated_positions
from ledger.engine.meters import reads_in_force
from ledger.engine.settlement import Gap
from ledger.events.standing import InputExpected, InputWaived
from ledger.standing.absences import Absences
from ledger.standing.expectations import Input
from ledger.standing.facts import by_subject, in_force

State = Literal["came", "part", "missing", "waived", "awaited"]


class InputDay(NamedTuple):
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
    day: date
    state: State
    reason: str  # Why it is waived.


def coverage(
    books: Books, first: date, last: date, today: date, bill: Callable[[date, str], State]
) -> Iterator[InputDay]:
    """`bill` gives the state of ERCOT's statement of a day, to a party."""
    expected = sorted(
        in_force(books, InputExpected), key=lambda each: (each.data.qse or "", Input.of(each.data))
    )
    waivers, absences = by_subject(in_force(books, InputWaived)), Absences(books)
    lacking = {gap.day for gap in absences.of_empty_days((first, last), today, warnings=False)}
    for day in each_day(first, last):
        due = [each.data for each in expected if each.covers(day)]
        summary = read_summary(books.store, day)
        gaps = (
            [gap for gap in read_gaps(books.store, day) if gap.level == "missing"] if summary.missing else []
        )
        for data in due:
            waiver = next((each.data for each in waivers.get(data.subject, ()) if each.covers(day)), None)
            named = bool(summary.events) and data.subject in absences.inputs(day)
            state: State
            if waiver:
                state = "waived"
            elif data.input == "bill":
                state = bill(day, str(data.qse))
            elif not summary.events:
                if day < today and day not in lacking:
                    continue  # A premise, on a day before the ledger was begun.
                state = "missing" if day < today else "awaited"
            elif named and not gaps:  # Most days need not be opened.
                state = "came"
            else:
                state = _state(books.day(day).facts(), data, named, gaps)
            yield InputDay._make((*Input.of(data), day, state, waiver.reason if waiver else ""))
        books.release(day)


def _state(day: Day, data: InputExpected, named: bool, gaps: list[Gap]) -> State:
    qse = str(data.qse)
    if data.input == "determinant":
        declared = day.terms.rulebook.determinants.get(str(data.name))
        keys = [getattr(data, key) for key in declared.keys] if declared else []
        return "came" if declared and declared.is_whole(day, *keys) else "missing"
    if expectation(day, data.subject) is None:  # It has not been carried into the day.
        return "came" if named else "missing"
    unmet = [
        *unstated_positions(day, qse),
        *(each for own in unread_meters(day, qse).values() for each in own),
    ]
    if any(each.subject == data.subject for each in unmet):
        return "missing"
    if data.meter and any(gap[2:5] == (data.supplied_by, qse, data.location) for gap in gaps):
        return "part" if named and not reads_in_force(day, data.meter).complete else "came"
    return "came"
