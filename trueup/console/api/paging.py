"""Lists of any length over HTTP: JSON a page at a time, or CSV whole.

A day's rows come in parts, such as one series of lines, each built only if the page reaches it.
"""

import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any, NamedTuple

from fastapi import Response
from fastapi.responses import StreamingResponse

from trueup.api import Ledger
from trueup.api.listing import Answer, Effort, Listing
from trueup.api.vocabulary import Refusal, write_csv, write_json
from trueup.arguments import to_day
from trueup.console.serving.request_context import Lane, RequestContext

PAGE_ROWS = 10_000
_CURSOR = re.compile(r"([\d-]{10})\.(\d{1,9})\.(\d{1,9})\.([0-9a-f]{0,12})", re.ASCII)
LANES: dict[Effort, Lane] = {Effort.READ: "pages", Effort.WORK: "working", Effort.RESETTLE: "what-if"}
_NOTES_SENT, _NOTE_LENGTH = 10, 300


class Moved(Refusal):
    """Rows changed between two pages, so the next would skip or repeat some."""


class Cursor(NamedTuple):
    day: date
    part: int
    row: int
    mark: str  # Of the rows' state when the page before was made.

    @classmethod
    def parse(cls, text: str) -> "Cursor":
        if not (match := _CURSOR.fullmatch(text)):
            raise Refusal("cursor: take it as it is from the Link header of the page before")
        return cls(to_day(match[1]), int(match[2]), int(match[3]), match[4])

    def __str__(self) -> str:
        return ".".join(map(str, self))


def respond(
    visit: RequestContext,
    listing: Listing,
    filters: Mapping[str, Any],
    format: str = "json",
    cursor: str | None = None,
) -> Response:
    if format == "csv" and cursor is not None:
        raise Refusal("cursor: CSV comes whole, not in pages")
    effort, following = listing.effort_for(filters), None
    with visit.reading(LANES[max(effort, Effort.WORK) if format == "csv" else effort]) as scope:
        answer = scope.ask(listing.name, format, **filters)
        if format == "csv":
            # The first day is made now, so that a refusal gets its own status.
            write_csv(header := io.StringIO(), answer.columns or (), ())
            first = "".join(_day_csv(scope.ledger, answer, day) for day in answer.rows.days[:1])
            rest = _csv(visit, LANES[max(effort, Effort.WORK)], answer)
            response: Response = StreamingResponse(
                chain([header.getvalue(), first], rest), media_type="text/csv"
            )
            empty = not first
        else:
            rows, following = _page(scope.ledger, answer, None if cursor is None else Cursor.parse(cursor))
            response, empty = json_rows(answer.columns, rows), not rows
        notes, incomplete = answer.notes(scope.ledger, empty)
    told = {
        "Link": following and f'<{visit.request.url.include_query_params(cursor=following)}>; rel="next"',
        "Trueup-Notes": notes and json.dumps(_few(notes)),
        "Trueup-Lines-Pending": incomplete.pending,
        "Trueup-Inputs-Missing": incomplete.missing,
        "Trueup-Days-Unsettled": len(incomplete.unsettled),
    }
    response.headers.update({**answer.headers, **{name: str(value) for name, value in told.items() if value}})
    return response


def json_rows(columns: Sequence[str] | None, rows: Sequence[Any]) -> Response:
    text = io.StringIO()
    if columns is None:
        text.write(json.dumps(rows, ensure_ascii=False))
    else:
        write_json(text, columns, rows)
    return Response(text.getvalue(), media_type="application/json")


def _few(notes: list[str]) -> list[str]:
    """A proxy refuses a long header. The last note, which says what is left out, stays."""
    if len(notes) > _NOTES_SENT:
        notes = [*notes[: _NOTES_SENT - 2], f"… and {len(notes) - _NOTES_SENT + 1:,} more.", notes[-1]]
    return [note if len(note) <= _NOTE_LENGTH else note[:_NOTE_LENGTH] + "…" for note in notes]


def _page(ledger: Ledger, answer: Answer, start: Cursor | None) -> tuple[list[Any], Cursor | None]:
    if start and start.mark != answer.mark(ledger, start.day):
        raise Moved("the ledger has changed these rows since the page before; start again from the first")
    rows: list[Any] = []
    for day in answer.rows.days:
        if start and day < start.day:
            continue
        first_part, skipped = (start.part, start.row) if start and day == start.day else (0, 0)
        for number, part in islice(enumerate(answer.rows.parts(ledger, day)), first_part, None):
            room = PAGE_ROWS - len(rows)
            rows += islice(part(), skipped, skipped + room + 1)
            if len(rows) > PAGE_ROWS:
                return rows[:-1], Cursor(day, number, skipped + room, answer.mark(ledger, day))
            skipped = 0
    return rows, None


def _day_csv(ledger: Ledger, answer: Answer, day: date) -> str:
    if answer.rows.csv:
        return "".join(answer.rows.csv(ledger, day))
    write_csv(text := io.StringIO(), (), answer.of_day(ledger, day))
    return text.getvalue()[1:]


def _csv(visit: RequestContext, lane: Lane, answer: Answer) -> Iterator[str]:
    """The ledger goes back to its pool after each day, so that a slow download holds none."""
    for day in answer.rows.days[1:]:
        with visit.reading(lane) as scope:
            text = _day_csv(scope.ledger, answer, day)
        yield text
