"""A month's statements: each bills the difference from the one before, and never changes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple

import orjson

from ledger.billing.issue import check_as_of
from ledger.billing.monthly.inputs import View, month_charges
from ledger.billing.statements import latest_that_fits
from ledger.calendar import STANDING, Instant, each_day, market_time, month_end, parse_month, time_text
from ledger.day.books import Books, check_arrived, now
from ledger.day.daybook import DayBook
from ledger.day.statements import PartyTotal, gaps_named
from ledger.day.summary import read_summary
from ledger.decimals import number_text
from ledger.errors import Damaged, HasGaps, NotFound, OutOfTurn, Refusal, quoted
from ledger.events import Event, own_fields, parse_event
from ledger.events.months import MONTH_KINDS, SOURCE, MonthIssued, MonthItemized
from ledger.money import dollars, to_cents
from ledger.rules.monthly.month import Month
from ledger.rules.monthly.rulebook import VERSION, Amounts, LineKey, MonthCharges, MonthGap, day_of
from ledger.standing.snapshots import take_heads

# Of the rows in one event, well within the limit of an event's size.
PART_BYTES = 100_000


class MonthStatementLine(NamedTuple):
    month: str
    day: date | None
    party: str
    charge: str
    location: str
    right: str
    amount: Decimal
    previous: Decimal
    due: Decimal


class UsedFigure(NamedTuple):
    name: str
    qse: str
    location: str
    auction: str
    first_day: str
    last_day: str
    value: str


@dataclass(frozen=True)
class MonthStatement:
    """An issued statement. `event` is its entry in the standing log."""

    event: Event
    _standing: DayBook

    @property
    def month(self) -> str:
        return str(self.event.data.month)

    @property
    def first_day(self) -> date:
        return parse_month(self.month)

    @property
    def kind(self) -> str:
        return str(self.event.data.kind)

    @property
    def number(self) -> int:
        return int(self.event.data.number)

    @property
    def dated(self) -> date:
        return market_time(self.event.data.as_of).date()

    @property
    def view(self) -> View:
        return View(self.event.data.as_of, self.event.data.heads)

    @property
    def totals(self) -> list[PartyTotal]:
        data = self.event.data
        cents = {
            party: [to_cents(Decimal(each[party])) for each in (data.totals, data.due)]
            for party in data.totals
        }
        return [
            PartyTotal(party, dollars(amount), dollars(amount - due), dollars(due))
            for party, (amount, due) in sorted(cents.items())
        ]

    @cached_property
    def cents(self) -> Amounts:
        return {
            LineKey(int(day), party, charge, location, right): to_cents(Decimal(amount))
            for day, party, charge, location, right, amount in self._rows("lines")
        }

    @property
    def gaps(self) -> list[MonthGap]:
        """Those that it was issued despite."""
        return [
            MonthGap(self.month, day_of(self.first_day, int(day)), "missing", *rest)
            for day, *rest in self._rows("gaps")
        ]

    @property
    def figures(self) -> list[UsedFigure]:
        return [UsedFigure(*row) for row in self._rows("figures")]

    def _rows(self, table: str) -> Iterator[list[str]]:
        for id in self.event.data.parts:
            part = self._standing.known(SOURCE, id)
            if part is None or part.type != MonthItemized.TYPE or part.data.month != self.month:
                raise Damaged(f"statement {self.number} of {self.month} lacks its part {quoted(id)}")
            yield from part.data.rows if part.data.table == table else ()


def month_statements(
    books: Books, first: date | None = None, view: View | None = None
) -> list[MonthStatement]:
    """Those of one month, or of all, in the order of their issue. The last is the latest."""
    book, length = books.day(STANDING), (view or View()).length(STANDING)
    return [
        MonthStatement(event, book)
        for event in book.entries()
        if event.type == MonthIssued.TYPE
        and event.position <= length
        and (first is None or event.data.month == f"{first:%Y-%m}")
    ]


def check_kind(kind: str | None) -> None:
    if kind not in (None, *MONTH_KINDS):
        raise Refusal(
            f"{quoted(kind)} is no kind of monthly statement; the kinds are {', '.join(MONTH_KINDS)}"
        )


def find_statement(books: Books, first: date, kind: str | None, number: int | None = None) -> MonthStatement:
    """The latest that fits."""
    check_kind(kind)
    return latest_that_fits(
        month_statements(books, first), kind, number, f"{first:%Y-%m}", "trueup month issue"
    )


def _before(books: Books, statement: MonthStatement) -> list[MonthStatement]:
    issued = month_statements(books, statement.first_day)
    return [each for each in issued if each.event.position < statement.event.position]


def statement_lines(books: Books, statement: MonthStatement) -> list[MonthStatementLine]:
    earlier = _before(books, statement)
    cents, previous, rows = statement.cents, earlier[-1].cents if earlier else {}, []
    for key in sorted(cents.keys() | previous.keys()):
        amount, was = cents.get(key, 0), previous.get(key, 0)
        amounts = dollars(amount), dollars(was), dollars(amount - was)
        rows.append(
            MonthStatementLine(statement.month, day_of(statement.first_day, key.day), *key[1:], *amounts)
        )
    return rows


def _check_turn(month: str, earlier: list[MonthStatement], kind: str, as_of: Instant) -> None:
    kinds = [each.kind for each in earlier]
    if kind in kinds and kind != "resettlement":
        raise OutOfTurn(f"{month} already has its {kind} statement; a later change goes on a resettlement")
    if kind != "initial" and not kinds:
        raise OutOfTurn(f"{month} needs its initial statement before a {kind}")
    if earlier and as_of < (previous := earlier[-1].event.data.as_of):
        raise OutOfTurn(f"the as-of time is before that of the previous statement, {time_text(previous)}")


def check_whole(books: Books, first: date, again: str = "") -> None:
    """Refuse while a day awaits a run, an import or a change has come in part, or the premises disagree."""
    books.check_undoubted(first, month_end(first))
    for day in (*each_day(first, month_end(first)), STANDING):
        summary = read_summary(books.store, day)
        if summary.awaited or summary.unfinished:
            check_arrived(books.day(day), again)
        if summary.unsettled:
            raise OutOfTurn(f"{day} has events that no worker has settled yet; ask again")


def issue(books: Books, first: date, kind: str, as_of: Instant | None, allow_missing: bool) -> list[Event]:
    """A change. The statement itself is the last of its events."""
    check_kind(kind)
    check_as_of(as_of)
    check_whole(books, first, MonthIssued.TITLE)
    earlier, moment = month_statements(books, first), now()
    if as_of is None:
        as_of = max([moment, *(each.event.data.as_of for each in earlier)])
    _check_turn(f"{first:%Y-%m}", earlier, kind, as_of)
    charges = month_charges(books, first, as_of)
    month = charges.month
    if not (earlier or month.inputs.days or month.inputs.rights or charges.cents or charges.pending):
        raise NotFound(f"the ledger has nothing of {month.name} to bill")
    if charges.missing and not allow_missing:
        raise HasGaps(
            f"{month.name} has gaps; supply these inputs, or issue with --allow-missing:"
            + gaps_named(charges.missing)
        )
    parts, figures = _contents(charges, earlier)
    heading = {"kind": kind, "as_of": time_text(as_of), "heads": take_heads(books.store, month.dates)}
    # A part is named by what it holds, so one that has not changed is stored once.
    new = [
        (MonthItemized, id, data) for id, data in parts.items() if not books.day(STANDING).known(SOURCE, id)
    ]
    return [
        parse_event(own_fields(model.TYPE, id, moment, data, SOURCE))
        for model, id, data in (*new, (MonthIssued, f"{month.name}/{figures['number']}", heading | figures))
    ]


def used_figures(month: Month) -> list[UsedFigure]:
    """Each with the days of the month on which it is in force."""
    return [
        UsedFigure(
            event.data.name,
            event.data.qse or "",
            event.data.location or "",
            event.data.auction or "",
            str(first),
            str(last),
            number_text(event.data.value),
        )
        for event, first, last in month.inputs.figures
    ]


def _contents(charges: MonthCharges, earlier: list[MonthStatement]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data of each part by its id, and all of the statement's own that follows from the logs."""
    month, previous = charges.month, earlier[-1].cents if earlier else {}
    cents = charges.billed(previous)
    tables = {
        "lines": [[str(key.day), *key[1:], str(dollars(cents[key]))] for key in sorted(cents)],
        "figures": list(map(list, used_figures(month))),
        "gaps": [[str(gap.day.day if gap.day else 0), *gap[3:]] for gap in charges.missing],
    }
    parts = [
        {"month": month.name, "table": table, "rows": part}
        for table, rows in tables.items()
        for part in in_parts(rows)
    ]
    named = {f"{month.name}/{sha256(orjson.dumps(each)).hexdigest()[:32]}": each for each in parts}
    totals, before = _by_party(cents), _by_party(previous)
    parties = sorted(totals.keys() | before.keys())
    return named, {
        "month": month.name,
        "number": len(earlier) + 1,
        "version": VERSION,
        "totals": {party: str(dollars(totals[party])) for party in parties},
        "due": {party: str(dollars(totals[party] - before[party])) for party in parties},
        "gaps": len(charges.missing),
        "parts": [*named],
    }


def in_parts(rows: list[Any]) -> Iterator[list[Any]]:
    """Runs of the rows, each small enough for one event."""
    start = size = 0
    for end, row in enumerate(rows):
        if size > PART_BYTES:
            yield rows[start:end]
            start, size = end, 0
        size += len(orjson.dumps(row))
    if rows:
        yield rows[start:]


def _by_party(cents: Amounts) -> Counter[str]:
    totals = Counter[str]()
    for key, amount in cents.items():
        totals[key.party] += amount
    return totals


def check_statement(books: Books, event: Event) -> Iterator[str]:
    """Work a statement out again, from the days at its heads."""
    standing, data = books.day(STANDING), event.data
    statement = MonthStatement(event, standing)
    earlier, about = _before(books, statement), f"statement {data.number} of {data.month}"
    if data.version != VERSION:
        yield f"{about} is of version {data.version} of the monthly rules, which this release lacks"
        return
    try:
        _check_turn(data.month, earlier, data.kind, data.as_of)
        parts, figures = _contents(month_charges(books, statement.first_day, data.as_of, data.heads), earlier)
    except Refusal as refusal:
        yield f"{about}: {refusal}"
        return
    wrong = [name for name, value in figures.items() if getattr(data, name) != value]
    stored = {id: vars(part.data) for id in data.parts if (part := standing.known(SOURCE, id))}
    if wrong or stored != parts:
        yield f"{about} is not what its days and figures give: it differs in {', '.join(wrong or ['lines'])}"
