"""The inputs that must come each day."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from ledger.day.books import Books, today
from ledger.day.names import ROLES, known_names
from ledger.errors import Refusal
from ledger.events import Event
from ledger.ingest.imports import ImportReport
from ledger.names import Spelling
from ledger.reports.expected_bills import BillWatch
from trueup.api.base import Base
from trueup.api.listing import Effort, Filter, Rows, listing
from trueup.arguments import DayLike, Days, OpenDays, TimeLike, to_day, to_instant, to_open_span, to_span

if TYPE_CHECKING:
    from ledger.standing.coverage import InputDay
    from ledger.standing.expectations import Expectation, Input


class InputFields(TypedDict, total=False):
    """`input` is meter, awards, trades, determinant or bill. A `meter` or a `name` implies its own."""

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


def _input(fields: Mapping[str, Any], spelling: Spelling) -> "Input":
    from ledger.standing.expectations import Input

    if empty := [name for name, value in fields.items() if not value]:
        raise Refusal(f"{empty[0]} is empty")
    try:
        spelt = {name: spelling.of(ROLES[name], value) for name, value in fields.items() if name in ROLES}
    except ValueError as error:
        raise Refusal(str(error)) from None
    given = Input(**{**fields, **spelt})
    return given._replace(input=given.input or ("meter" if given.meter else "determinant" * bool(given.name)))


def _without_empty_columns(columns: Sequence[str], rows: list[Any]) -> tuple[Sequence[str], list[Any]]:
    shown = [at for at, name in enumerate(columns) if name == "last_day" or any(row[at] for row in rows)]
    return [columns[at] for at in shown], [tuple(row[at] for at in shown) for row in rows]


class ExpectationMethods(Base):
    @listing(
        "ledger.standing.expectations:Expectation",
        seen_by="party",
        filters={"learn": Filter("Propose what came on these days, and is not expected yet.", "flag")},
        totals=False,
        effort=Effort.WORK,
        table=_without_empty_columns,
        empty="None.",
    )
    def expectations(
        self, days: Days = None, *, party: str | None = None, learn: bool = False
    ) -> "list[Expectation]":
        """The inputs that are expected or waived on any of these days.

        With `learn`, proposals: each meter that was read, and each other input that came on at least half of
        the days, unless it is expected already.
        """
        from ledger.standing import expectations

        if learn:
            rows = expectations.proposals(self.books, self.days(days))
        else:
            rows = expectations.expectations(self.books, *(to_span(days) if days else (date.min, date.max)))
        # Proposals have the columns of the sheet that `import` reads, so that they can be saved and edited.
        columns = expectations.Expectation._fields[:-2] if learn else None
        rows = [row for row in rows if party in (None, row.qse)]
        hint = "Nothing more to propose." if learn else "`trueup expect --learn DAYS` proposes what came."
        return Rows(rows, columns=columns, notes=[] if rows else [hint])

    @listing(
        "ledger.standing.coverage:InputDay",
        seen_by="party",
        totals=False,
        empty="Nothing is expected.",
        example="trueup coverage 2025-07",
    )
    def coverage(self, days: Days = None, *, party: str | None = None) -> "list[InputDay]":
        """Each expected input on each day: came, part, missing, waived, or awaited while it is not due."""
        from ledger.standing.coverage import coverage

        with self.books.store.reading():
            logged = [] if days else self.days()
            if not (span := to_span(days) if days else logged and (logged[0], logged[-1])):
                return []
            watch = BillWatch(self.books, today())
            rows = coverage(self.books, *span, today(), watch.state)
            return [row for row in rows if party in (None, row.qse)]

    def expect(
        self, days: OpenDays, *, time: TimeLike = None, dry_run: bool = False, **fields: Unpack[InputFields]
    ) -> ImportReport:
        """Expect an input on each of these days: "2025-07", or "2025-07-01.." to run on.

        `time` is when that was stated, by default now. An earlier as-of time does not see it.
        """
        from ledger.standing.expectations import added

        (first, last), moment = to_open_span(days), to_instant(time)
        return self._change(fields, dry_run, lambda books, it: added(books, [(it, first, last)], moment))

    def expect_all(
        self, rows: "Iterable[Expectation]", *, time: TimeLike = None, dry_run: bool = False
    ) -> ImportReport:
        """Expect what `expectations(days, learn=True)` has proposed."""
        from ledger.standing.expectations import Input, added

        wanted = [(Input.of(row), row.first_day, row.last_day) for row in rows]
        return self.writer.write(lambda books: added(books, wanted, to_instant(time)), dry_run=dry_run).report

    def end_expectations(
        self,
        last_day: DayLike,
        *,
        time: TimeLike = None,
        dry_run: bool = False,
        **fields: Unpack[InputFields],
    ) -> ImportReport:
        """Expect nothing that has these fields after this day."""
        from ledger.standing.expectations import ended

        last, moment = to_day(last_day), to_instant(time)
        return self._change(fields, dry_run, lambda books, which: ended(books, which, last, moment))

    def waive(
        self,
        days: OpenDays,
        reason: str,
        *,
        time: TimeLike = None,
        dry_run: bool = False,
        **fields: Unpack[InputFields],
    ) -> ImportReport:
        """Excuse each expected input that has these fields, on these days."""
        from ledger.standing.expectations import waived

        (first, last), moment = to_open_span(days), to_instant(time)
        return self._change(fields, dry_run, lambda books, it: waived(books, it, first, last, reason, moment))

    def _change(
        self, fields: InputFields, dry_run: bool, change: "Callable[[Books, Input], list[Event]]"
    ) -> ImportReport:
        """Names are taken as a sheet's are: as the ledger spells them, with a note."""
        self.writer.refresh()
        spelling = Spelling(known_names(self.books.store))
        which = _input(fields, spelling)
        report = self.writer.write(lambda books: change(books, which), dry_run=dry_run).report
        report.notes += filter(None, [spelling.note()])
        return report
