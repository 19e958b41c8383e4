"""The base of the web services' documents: lists of items, each with its MW over spans of time."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import ClassVar
from xml.etree.ElementTree import Element

from ledger.calendar import HOUR, INTERVAL, Instant, market_time, operating_day
from ledger.errors import Fault, quoted
from ledger.files.containers.documents import load_xml
from ledger.files.containers.forms import Form, encoding_of
from ledger.files.containers.source import Source
from ledger.files.faults import BadCell, NotData, Unreadable
from ledger.files.formats.ercot.elements import lines_of, number, optional, required
from ledger.files.formats.ercot.tally import Tally
from ledger.files.tables import cells
from ledger.files.tables.dates import DateOrder, stamp
from ledger.files.to_events.format import Drafts, Format, Sure
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import Subject, plain_text
from ledger.names import folded

Span = tuple[Instant, Instant]

SCHEDULE_TAGS = "startTime endTime TmPoint time ending value1 multiHourBlock tradeConfirmedFlag"
_LONGEST = 32 * 24 * HOUR
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


def wrapped(root: str, content: str) -> str:
    return f'<{root} xmlns="http://www.ercot.com/schema/2007-06/nodal/ews">{content}</{root}>\n'


def moment(text: str) -> Instant:
    given = stamp(text, DateOrder())
    at = given.instant()
    if given.offset is None and market_time(at + HOUR).hour == market_time(at).hour:
        raise ValueError(f"{quoted(text)} comes twice that night: it needs its offset from UTC")
    return at


def name_at(parent: Element, tag: str) -> str:
    return required(parent, tag, cells.name)


def span_of(element: Element) -> Span:
    return required(element, "startTime", moment), required(element, "endTime", moment)


def scheduled(schedule: Element, item: Element) -> Iterator[tuple[Span, Decimal]]:
    """A point with no `ending` holds until the next, and the last until its schedule or its item ends."""
    points = sorted(schedule.iterfind("TmPoint"), key=lambda point: required(point, "time", moment))
    if not points:
        raise BadCell("TmPoint", "is missing")
    ends = [required(point, "time", moment) for point in points[1:]]
    last = optional(schedule, "endTime", moment) or optional(item, "endTime", moment)
    for point, following in zip(points, [*ends, last], strict=True):
        if (end := optional(point, "ending", moment) or following) is None:
            raise BadCell("ending", "is missing, and no endTime says when the last TmPoint ends")
        mw = required(point, "value1", number)
        confirmed = optional(
            point, "tradeConfirmedFlag", lambda text: cells.keyword(text, _FLAGS, "true or false")
        )
        yield (required(point, "time", moment), end), Decimal(0) if confirmed is False else mw


class Message(Format):
    """A document whose `root`, alone or in a SOAP envelope, holds a list of items."""

    root: ClassVar[str]
    # Those that may stand in an item. One that the schema lacks might change what it means.
    tags: ClassVar[str]

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._tally = Tally(job)
        self._added: list[tuple[Subject, date, int, str, str]] = []
        self.place = ""

    def take(self, item: Element) -> None:
        raise NotImplementedError

    @classmethod
    def recognise_file(cls, source: Source, form: Form) -> Sure:
        if form != "xml":
            return Sure.NO
        text = (head := source.head()).decode(encoding_of(head, None), "replace")
        return Sure.CERTAIN if re.search(rf"<(?:\w+:)?{cls.root}[\s/>]", text) else Sure.NO

    def read_file(self, source: Source, form: Form) -> Drafts:
        yield from self._tally.begin(source.name)
        document = load_xml(source, self.job.options.encoding)
        if any(cells.word(verb.text or "").startswith("cancel") for verb in document.iter("Verb")):
            remedy = "withdraw the import that brought these, and import the day's list afresh"
            raise Unreadable(source.name, f"is a notice of cancellation: {remedy}")
        lines, known = lines_of(document, source, self.job.options.encoding), set(self.tags.split())
        is_empty = True
        for item in (item for each in document.iter(self.root) for item in self.items(each)):
            line, self._added = lines.get(item, 1), []
            self.place = f"line {line} of {source.name}"
            try:
                if unknown := {each.tag for each in item.iter()} - known:
                    raise BadCell(min(unknown), f"is no part of ERCOT's {self.root} that trueup reads")
                # Read whole before any is added, so that an item that is skipped leaves nothing behind.
                self.take(item)
                for each in self._added:
                    self._tally.add(*each, line)
                    is_empty = False
            except BadCell as bad:
                field, is_empty = ", ".join(filter(None, (item.tag, bad.field))), False
                if bad.ambiguous:
                    raise Unreadable(source.name, bad.cause, line, field) from None
                yield Fault(source.name, line, field, bad.cause)
        if is_empty:
            whose = f" of {self.job.options.qse}" if self.job.options.qse else ""
            raise NotData(source.name, f"holds no {self.title}{whose} to settle")

    def items(self, root: Element) -> Iterator[Element]:
        return iter(root)

    def finish(self) -> Drafts:
        return self._tally.flush()

    def is_chosen(self, party: str) -> bool:
        if (wanted := self.job.options.qse) and folded(party) != folded(wanted):
            self.job.leave_out("parties other than --qse", party)
            return False
        return True

    def add(self, subject: Subject, span: Span, part: str, mw: Decimal) -> None:
        """`part` tells the item from the others of its series."""
        if mw < 0:
            raise BadCell("", f"{mw:f} MW is negative, and ERCOT's notices give these as positive")
        self._added += (
            (subject, *period, part, plain_text(mw)) for period in _periods(*span, subject.hourly)
        )


def _periods(start: Instant, end: Instant, hourly: bool) -> Iterator[tuple[date, int]]:
    length = HOUR if hourly else INTERVAL
    if start % length or end % length or not 0 < end - start <= _LONGEST:
        what = "hours" if hourly else "quarter hours"
        raise BadCell("", f"its start and end are not whole {what} apart, in order and within a month")
    for at in range(start, end, length):
        day = operating_day(market_time(at).date())
        yield day.date, (at - day.start) // length + 1
