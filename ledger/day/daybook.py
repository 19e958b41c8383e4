"""One day's running state, a function of its log alone: live, on a replay or in a worker taking over."""

from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any

from ledger.calendar import STANDING, Instant
from ledger.day.event_index import EventIndex
from ledger.day.lines import Amounts, Changes, Lines
from ledger.day.records import UNRECORDED
from ledger.day.statements import Statement, billed, billed_under, check_gaps, check_turn, totals_by_party
from ledger.day.summary import (
    Summary,
    named_rulebook,
    named_terms,
    read_billed,
    read_gaps,
    read_lines,
    read_summary,
)
from ledger.day.totals import Figures, Movement, Totals
from ledger.engine.rulebook import Terms
from ledger.engine.settlement import Gap, Settlement, settled
from ledger.errors import Damaged, InvalidEvent, OutOfTurn, Refusal
from ledger.events import Event, own_fields, parse_event
from ledger.events.common import EventWithdrawn
from ledger.events.copies import Copy, carried_facts
from ledger.events.imports import recorded
from ledger.events.midnight import LOOKS_BACK
from ledger.events.own import SOURCE, TABLE_SOURCE, FactsCarried, RunRequested, StatementRequested
from ledger.events.stored import read_stored
from ledger.events.withdrawals import counting, in_time
from ledger.rules.monthly.loads import SHORTFALL_CHARGE, day_loads
from ledger.storage.chain import first_link, next_link
from ledger.storage.store import Entry, NewEntry, Store, encode

# What reading one stored run costs, counted in moved lines.
_RUN_COST = 10


class DayBook(EventIndex):
    """`append` takes an event; what there is to store collects in `new_entries` and `new_rows`."""

    def __init__(self, day: date) -> None:
        super().__init__(day)
        self.head = first_link(day)
        self.summary = Summary()
        self.lines = Lines()
        self.gaps: list[Gap] = []
        self.new_entries: list[NewEntry] = []
        self.new_rows: dict[tuple[str, int], bytes] = {}
        self.moved = (0, 0)  # Lines and cents, in the last run.
        self.movement = Movement({}, {}, {})
        self.upgraded: Instant | None = None  # As the store's.
        self.resumes = True  # Whether its first run may take up only what the new events reach.
        self._totals = Totals()
        self._marks: list[str] = []  # As the last run left them.
        self._last_billed: Callable[[], Amounts] = dict

    @classmethod
    def load(cls, store: Store, day: date) -> "DayBook":
        """Resume from what is stored, without running anything again."""
        book = cls(day)
        book.upgraded = store.upgraded
        with store.reading():
            for entry in store.entries(day):
                event = read_stored(entry.event) or stored_event(day, entry)
                event.position, book.head = entry.position, entry.hash
                book.file(event)
            book.summary, book.lines = read_summary(store, day), read_lines(store, day)
            book.gaps, book._totals = read_gaps(store, day), Totals.load(store, day)
            book._marks = store.get("marks", day) or []
        if book.summary.statements:
            position = book.summary.statements[-1][2]
            book._last_billed = cache(lambda: read_billed(store, day, position))
        return book

    def append(self, event: Event) -> int | None:
        """The event's position, or None if it changes nothing. A refusal leaves the day as it was."""
        if not self._is_new(event):
            return None
        summary = self.summary
        position, head = summary.length + 1, next_link(self.head, event.text)
        if event.type == FactsCarried.TYPE:
            if not self._carry(event):
                return None
        elif not event.data.SETTLES:
            self.new_rows["records", position] = event.text
        elif event.source != SOURCE:
            summary.events += 1
            summary.looks_back |= event.type == LOOKS_BACK
            if self.day is not STANDING:
                summary.unsettled = True
            elif event.type == EventWithdrawn.TYPE:
                summary.withdrawn += 1
        elif not self._act_on(event, position, head):
            return None
        event.position = summary.length = position
        self.head = head
        self.new_entries.append((position, event.text, head))
        self.file(event)
        return position

    def _carry(self, entry: Event) -> bool:
        """False if it brings nothing new. A standing fact is no reason for a day to exist."""
        summary, news = self.summary, self.not_carried(carried_facts(entry))
        if news and news[0].day is STANDING:
            if not summary.events:
                return False
            summary.carried += len(news)
            summary.unsettled = True
        elif news and summary.terms and entry.type in named_rulebook(summary.terms).inputs:
            summary.unsettled = True
        return bool(news)

    def run_request(self, moment: Instant) -> Event | None:
        """The event that would settle the day, or None if it is settled."""
        summary, named = self.summary, self.terms().named()
        if self.day is STANDING or not summary.events or not (summary.unsettled or summary.terms != named):
            return None
        fields = own_fields(
            RunRequested.TYPE, f"run/{summary.length}", self.latest, {"day": self.day, **named}
        )
        return parse_event(fields | recorded(moment), own=True)

    def settle(self, moment: Instant) -> bool:
        """Ask for a run and take it at once, as only a ledger without Kafka may."""
        request = self.run_request(moment)
        return request is not None and self.append(request) is not None

    def take_rows(self) -> dict[tuple[str, int], bytes]:
        """The derived rows that have changed, by table and position."""
        self.summary.head, self.summary.awaited = self.head.hex(), len(self.awaited())
        self.summary.unfinished = [[each.record.data.change, each.text(self.day)] for each in self.unfinished]
        self.summary.adopted = self.adoption is not None
        if self.day is STANDING and (names := self._names_row()):  # It has no runs to write them.
            self.new_rows["names", 0] = names
        rows, self.new_rows = self.new_rows, {}
        return rows | {("summaries", 0): encode(vars(self.summary))}

    def figures(self) -> Figures:
        """Where all parties together stand, as of the last run."""
        return self._totals.market(self.day, self.summary)

    def checkpoint(self) -> bytes:
        summary = self.summary
        return encode({"position": summary.length + 1, "runs": summary.runs, "rows": self.lines.checkpoint()})

    def _act_on(self, request: Event, position: int, head: bytes) -> bool:
        terms = named_terms(vars(request.data))
        # On Kafka an adoption can overtake a request on its way through the log.
        try:
            current = terms == self.terms(terms.rulebook.version)
        except Refusal:  # The rulebook adopted since has no such version, or that version no such parameter.
            current = False
        if request.type == StatementRequested.TYPE:
            if not current:
                raise OutOfTurn(
                    f"the rulebook of {self.day} changed after the statement was asked for; ask again"
                )
            self._issue(request, terms, position, head)
        elif current:
            assert request.type == RunRequested.TYPE
            self._run(request, terms, position)
        return current

    def resettle(self, terms: Terms) -> Changes:
        """Bring the lines up to date with the events filed, and give what changed."""
        earlier: dict[Any, None] = {}
        if self._settlement is None:
            self._settlement = self._resumed(terms)
        elif self._settlement.is_partial or self._settlement.terms != terms:
            self._settlement = None
        if self._settlement is None:
            self._settlement = Settlement(self.day, terms, self.counting())
            earlier = dict.fromkeys(self.lines.rows)
        return self.lines.post(earlier | self._settlement.settle())

    def _resumed(self, terms: Terms) -> Settlement | None:
        """A day that is opened again for a few corrections runs only what they can reach."""
        if not self.resumes or not self._marks or self.summary.terms != terms.named():
            return None
        late = self.events_from(self._last_run)
        counted = self.counting()
        before = [event for event in counted if event.position < self._last_run]
        if len(before) + len(late) != len(counted):  # One of them is a withdrawal, or is withdrawn.
            return None
        settlement = Settlement(self.day, terms, before)
        lines = {key: row.cents for key, row in self.lines.rows.items()}
        return settlement if settlement.resume(self._marks, lines, late) else None

    def _run(self, request: Event, terms: Terms, position: int) -> None:
        changes = self.resettle(terms)
        assert self._settlement
        self.moved = self.lines.moved

        summary, lines = self.summary, self.lines
        if self._settlement.gaps != self.gaps:
            self.gaps = self._settlement.gaps
            self.new_rows["gaps", 0] = encode([gap[1:] for gap in self.gaps])
            summary.missing = sum(gap.level == "missing" for gap in self.gaps)
            summary.warnings = len(self.gaps) - summary.missing
        if (marks := list(self._settlement.marks.values())) != self._marks:
            self._marks, self.new_rows["marks", 0] = marks, encode(marks)
        summary.runs += 1
        summary.unsettled, summary.terms = False, terms.named()
        summary.lines, summary.pending = lines.count, lines.pending
        summary.total_cents = {party: cents for party, cents in lines.totals.items() if cents}
        if names := self._names_row():
            self.new_rows["names", 0] = names
        summary.withdrawn = summary.events - self._varieties.total()
        summary.unused = sum(
            n for variety, n in self._varieties.items() if variety not in terms.rulebook.inputs
        )
        run = {"number": summary.runs, "id": request.id, "time": request.time, **changes}
        self.new_rows["runs", position] = encode(run)
        self.movement = self._totals.settle(lines, changes, self._last_billed)
        self.new_rows.update(self._totals.take_rows())
        self.new_rows["loads", 0] = self._loads_row(position, self._settlement)
        if self._importing:
            self.new_rows["records", position] = encode(self.moved)
        elif any(event.source == TABLE_SOURCE for event in self.events_from(self._last_run)):
            self.new_rows["records", 0] = encode({"type": UNRECORDED})

        # A checkpoint, once reading the runs since the last would cost about as much as reading a new one.
        summary.moves_since_checkpoint += _RUN_COST + sum(
            len(row[4]) + len(row[5]) // 8 for row in changes["changed"]
        )
        if summary.moves_since_checkpoint > 1000 + lines.count // 8:
            summary.moves_since_checkpoint = 0
            self.new_rows["checkpoints", 0] = self.checkpoint()

    def _loads_row(self, position: int, settlement: Settlement) -> bytes:
        """All that the month's charges need of most days."""
        return encode({
            "run": position,
            "terms": self.summary.terms,
            "latest": self.latest,
            "events": self.summary.events - self.summary.withdrawn,
            "loads": tuple(day_loads(settlement.day)),
            "shortfall": self._totals.known_cents(SHORTFALL_CHARGE),
        })  # fmt: skip

    def _issue(self, request: Event, terms: Terms, position: int, head: bytes) -> None:
        summary, asked = self.summary, request.data
        if not summary.events:
            raise OutOfTurn(f"{self.day} has no events to settle")
        issued = [(kind, as_of) for kind, as_of, _ in summary.statements]
        check_turn(self.day, terms, issued, asked.kind, asked.as_of)
        events, billable = in_time(self.events, asked.as_of), billed_under(terms, asked.kind)
        settlement = self._settlement
        if (
            not settlement
            or settlement.is_partial
            or summary.unsettled
            or settlement.terms != billable
            or len(events) < len(self.events)
        ):
            settlement = settled(self.day, billable, counting(events))
        missing = [gap for gap in settlement.gaps if gap.level == "missing"]
        if not asked.allow_missing:
            check_gaps(self.day, missing)

        amounts = billed(settlement, self._last_billed() if missing else {})
        hidden = sum(
            type(event) is Copy and event.original.day is STANDING
            for event in (set(self.events).difference(events) if len(events) < len(self.events) else ())
        )
        statement = Statement(
            day=self.day,
            number=len(summary.statements) + 1,
            kind=asked.kind,
            as_of=asked.as_of,
            issued=request.time,
            request=request.id,
            position=position,
            head=head.hex(),
            **terms.named(),
            total_cents=totals_by_party(amounts),
            previous_cents=summary.billed_cents,
            gaps=missing,
            left_out=summary.events - sum(event.source != SOURCE for event in events) + hidden,
        )
        self.new_rows["statements", position] = encode(statement.body())
        self.new_rows["statement_lines", position] = encode([[*key, amounts[key]] for key in sorted(amounts)])
        summary.statements.append([asked.kind, asked.as_of, position])
        summary.billed_cents = statement.total_cents
        self._totals.bill(amounts, self.lines)
        self.new_rows.update(self._totals.take_rows())
        self._last_billed = lambda: amounts


def stored_event(day: date, entry: Entry) -> Event:
    try:
        event = parse_event(entry.event, own=True)
    except InvalidEvent as error:
        raise Damaged(
            f"{day}, log entry {entry.position}: altered, or from a newer trueup: {error}"
        ) from None
    if event.day != day or event.text != entry.event:
        raise Damaged(f"{day}, log entry {entry.position}: it is not as the ledger would write it")
    event.position = entry.position
    return event
