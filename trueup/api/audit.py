"""Why an amount is what it is, and proof that the books are sound."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import date
from decimal import Decimal
from functools import partial, wraps
from typing import TYPE_CHECKING, Any

from ledger.audit import journal
from ledger.day.books import Books, now
from ledger.errors import FAULTS_SHOWN, Damaged
from ledger.events import Event
from ledger.events.common import EventWithdrawn
from ledger.reports.what_if import Comparison, Gain, compare
from ledger.rules import find_rulebook, latest_rulebooks
from ledger.storage.export import export
from trueup.api.base import Parameters, Path, to_what_if
from trueup.api.billing.months import MonthMethods
from trueup.api.billing.statements import StatementMethods
from trueup.api.in_force import Listings
from trueup.api.listing import ByDay, Effort, Filter, Misuse, Rows, listing, party_for
from trueup.arguments import DayLike, Days, TimeLike, to_day, to_month
from trueup.wording import counted

if TYPE_CHECKING:
    from ledger.audit.explanations import Explanation
    from ledger.audit.verify import Verification
    from ledger.reports.diff import Change
    from ledger.reports.line_lookup import LineLookup
    from ledger.standing.snapshots import SnapshotCheck


def _snapshot_checks() -> "dict[str, SnapshotCheck]":
    """For each type of snapshot, the function that works its figures out again."""
    from ledger.accounts.close.changes import check_close, check_reopening
    from ledger.billing.monthly.statements import check_statement

    return {"month.issued": check_statement, "month.closed": check_close, "month.reopened": check_reopening}


_EVENTS_SHOWN = 3
_CLOUD_EVENT = dict.fromkeys(("specversion", "id", "source", "type", "time"), str) | {"data": dict}
_EXPLANATION = (
    {"day": date, "hour": int, "interval": int | None, "amount": Decimal | None, "version": int}
    | dict.fromkeys(("party", "charge", "location", "resource", "title", "section", "rulebook"), str)
    | dict.fromkeys(("formula", "filled", "note"), str)
    | dict.fromkeys(("parameters", "working"), dict)
    | dict.fromkeys(("readings", "events", "missing", "withdrawn"), list)
)


def _is_month(day: DayLike) -> bool:
    return len(str(day)) == len("YYYY-MM")


def _day_or_month(text: str) -> object:
    return to_month(text) if _is_month(text) else to_day(text)


def _named(event: Event) -> str:
    data = event.data
    if event.type == EventWithdrawn.TYPE:
        return f"{data.id} withdrawn" + (f": {data.reason}" if data.reason else "")
    subject = " ".join(value for field in data.FACT if isinstance(value := getattr(data, field), str))
    owner = f" of {data.qse}" if "qse" in data.PARTIES and "qse" not in data.FACT else ""
    return f"{event.id} ({subject or event.type}{owner})"


def _event_lines(change: "Change", most: int | None) -> list[tuple[Any, ...]]:
    names = list(map(_named, change.events[:most]))
    if more := len(change.events) - len(names):
        names.append(f"… and {more:,} more; --events lists them")
    first, *rest = names or [""]
    return [(*change[:-1], first), *((*[None] * len(change[:-1]), name) for name in rest)]


class AuditMethods(Listings, StatementMethods, MonthMethods):
    _explaining: "LineLookup | None" = None

    def explain(
        self,
        day: DayLike,
        party: str,
        charge: str,
        *,
        location: str | None = None,
        resource: str | None = None,
        hour: int | None = None,
        interval: int | None = None,
        kind: str | None = None,
        number: int | None = None,
        as_of: TimeLike = None,
        rulebook: str | None = None,
        parameters: Parameters = None,
        viewer: str | None = None,
    ) -> "list[Explanation]":
        """Now, or as of the statement `kind` or `number`. A `viewer` is a party, shown nothing of another."""
        from ledger.reports.line_lookup import LineChoice, LineLookup

        self._explaining = self._explaining or LineLookup(self.books)
        with self.books.store.reading():
            statement = None if kind is None and number is None else self.statement(day, kind, number)
            choice = LineChoice(party, charge, location, resource, hour, interval)
            return self._explaining.explain(
                to_day(day), choice, statement, to_what_if(as_of, rulebook, parameters), viewer
            )

    @listing(
        _EXPLANATION,
        name="explain",
        seen_by="party",
        filters={"party": Filter("Whose lines.", role="party"), "charge": Filter("Such as USRP.")},
        totals=False,
        nested=True,
        example="trueup explain 2006-08-17 ALAMO USRP --hour 17 --kind initial",
    )
    @wraps(explain, assigned=())
    def _explanations(self, *arguments: Any, **choice: Any) -> list[dict[str, Any]]:
        """The formula, values and events behind lines: now, or as a statement had them."""
        return [each.as_json() for each in self.explain(*arguments, **choice)]

    def diff(
        self,
        day: DayLike,
        start: str | int | None = None,
        end: str | int = "now",
        *,
        viewer: str | None = None,
    ) -> "list[Change]":
        """The change by cause. An end is a kind, a number or "now"; `start` defaults to the last issued."""
        from ledger.reports.diff import diff

        with self.books.store.reading():
            return diff(self.books, to_day(day), start, end, viewer)

    @listing(
        "ledger.reports.diff:Change",
        {"month": str, "detail": str},
        name="diff",
        seen_by="party",
        filters={
            "day": Filter("An operating day, or a month for its monthly statements.", check=_day_or_month),
            "start": Filter(
                "A kind or a statement's number. Default: the latest.", spelt="from", metavar="KIND"
            ),
            "end": Filter("The same, or now, which is the default.", spelt="to", metavar="KIND"),
            "events": Filter("List every event behind each cause.", "flag"),
        },
        totals=False,
        empty="No change.",
        example="trueup diff 2021-02-15 --from initial --to final --party ALAMO",
    )
    def _changes(
        self,
        day: DayLike,
        *,
        start: str | None = None,
        end: str = "now",
        party: str | None = None,
        events: bool = False,
        viewer: str | None = None,
        format: str,
    ) -> Rows[Any]:
        """Split the change between two statements by cause.

        The order of causes is: meter data, prices, schedules, awards, claims, withdrawals, rulebook.
        Given a month in place of a day, it is `trueup month diff`.
        """
        from ledger.audit.explanations import event_json
        from ledger.reports.diff import Change

        if _is_month(day):
            choice: dict[str, Any] = {"start": start, "end": end, "party": party, "events": events}
            return self._month_changes(str(day), **choice, viewer=viewer, format=format)
        changes = [each for each in self.diff(day, start, end, viewer=viewer) if party in (None, each.party)]
        rows: list[Any]
        if format == "table":
            rows = [row for each in changes for row in _event_lines(each, None if events else _EVENTS_SHOWN)]
        elif events:
            cell: Callable[[Event], Any] = event_json if format == "json" else _named
            listed: Callable[[Any], Any] = ", ".join if format in ("csv", "xlsx") else list
            rows = [(*each[:-1], listed(map(cell, each.events))) for each in changes]
        else:
            rows = [each[:-1] for each in changes]
        notes = []
        if "now" in (start, end):
            state = self.incomplete(day, party=party)
            notes = state._replace(pending=0, missing=0).notes()
            if state.pending or state.missing:
                notes.append("The day has gaps, and its pending lines count as unchanged. See `trueup gaps`.")
            if any(each.unbilled for each in self.balances(day, party=party)):
                notes.append("Charges that no statement has billed yet are no change. See `trueup balances`.")
        return Rows(rows, columns=Change._fields[: None if events or format == "table" else -1], notes=notes)

    def compare(
        self,
        days: Days,
        first: str,
        second: str,
        *,
        first_parameters: Parameters = None,
        second_parameters: Parameters = None,
        by_charge: bool = False,
        viewer: str | None = None,
    ) -> Comparison:
        """Who gains and who loses between two rulebooks. A parameter that both have keeps the day's value."""
        what_ifs = to_what_if(None, first, first_parameters), to_what_if(None, second, second_parameters)
        found = compare(self.books, self.days(days), *what_ifs, by_charge)
        found.rows[:] = [row for row in found.rows if viewer in (None, row.party)]
        found.gaps[:] = self._seen_by(viewer, found.gaps)
        return found

    @listing(
        Gain,
        name="compare",
        seen_by="party",
        filters={
            "first": Filter("A rulebook."),
            "second": Filter("The rulebook to set against it."),
            "first_parameters": Filter("A parameter of the first rulebook.", "settings", spelt="set_first"),
            "second_parameters": Filter("A parameter of the second.", "settings", spelt="set"),
            "by_charge": Filter("A row for each party and charge.", "flag"),
        },
        totals=False,
        effort=Effort.RESETTLE,
        empty="No charges.",
        example="trueup compare 2006-08-01..2006-08-31 prr405 prr676 --set netting=zone",
    )
    @wraps(compare, assigned=())
    def _gains(self, days: Days, first: str, second: str, **terms: Any) -> Rows[Gain]:
        """Who gains and who loses between two rulebooks.

        A positive change: the party pays more under the second. A parameter that both have keeps the day's
        value unless it is set. A day with gaps under either is left out, and the exit code is then 1.
        """
        found = self.compare(days, first, second, **terms)
        unused, left_out = found.unused, {gap.day: gap for gap in reversed(found.gaps)}
        notes = [
            f"{counted(len(found.days), 'day')}: first is {first}, second is {second}.",
            *[f"Carried over to both, unless set: {', '.join(found.carried)}."] * bool(found.carried),
            "Left unused: {} by the first, and {} by the second.".format(
                *(counted(n, "event") for n in unused)
            ),
            *(f"Left out {day}, which has gaps, such as {gap}" for day, gap in left_out.items()),
        ]
        headers = {
            "Trueup-Parameters-Carried": " ".join(found.carried),
            "Trueup-Events-Unused": "{}, {}".format(*unused),
            "Trueup-Days-Left-Out": str(len(left_out)),
        }
        columns = [name for name in Gain._fields if terms.get("by_charge") or name != "charge"]
        return Rows(found.rows, columns=columns, notes=notes, failed=bool(left_out), headers=headers)

    def journal(self, days: Days = None) -> Iterator[dict[str, Any]]:
        """The emitted CloudEvents, in order."""
        return (event for day in self._logged(days) for event in journal.emitted(self.books.store, day))

    def journal_after(self, cursor: str, days: Days = None) -> tuple[Iterator[dict[str, Any]], str]:
        """The emitted CloudEvents that are new since a cursor, and the next cursor. The first is "0"."""
        news, following = self._news(cursor, days)
        return (
            event for day in news for event in journal.emitted(self.books.store, day, *news[day])
        ), following

    def _news(self, cursor: str, days: Days) -> tuple[dict[date, tuple[int, int]], str]:
        from ledger.audit.cursors import read_cursor, write_cursor

        store = self.books.store
        with store.reading():
            read = read_cursor(store, cursor)
            ends = {day: store.last_entry(day)[0] for day in self._logged(days)}
            news = {day: (read.get(day, 0), end) for day, end in ends.items() if end > read.get(day, 0)}
            return news, write_cursor(store, read | ends)

    @listing(
        _CLOUD_EVENT,
        name="journal",
        seen_by="party",
        filters={
            "after": Filter("Only what is new since this cursor, or 0. The first page's notes give the next.")
        },
        totals=False,
        nested=True,
    )
    def _journal(self, days: Days = None, *, after: str | None = None, viewer: str | None = None) -> ByDay:
        """The emitted CloudEvents, in order."""
        news, following = ({}, "") if after is None else self._news(after, days)

        def rows(ledger: AuditMethods, day: date) -> Iterator[dict[str, Any]]:
            for event in journal.emitted(ledger.books.store, day, *news.get(day, ())):
                data = event["data"]
                if viewer is not None and event["type"] == "statement.issued":
                    own = {
                        name: {k: v for k, v in data[name].items() if k == viewer}
                        for name in ("totals", "due")
                    }
                    yield event | {"data": data | own}
                elif viewer in (None, data.get("party")):
                    yield event

        listed, notes = (self.days(days), []) if after is None else ([*news], [f"Cursor: {following}"])
        return ByDay(listed, lambda *at: [partial(rows, *at)], notes=notes, mark="")

    @listing(
        {"day": date, "position": int, "event": dict},
        name="events",
        seen_by="party",
        filters={
            "q": Filter("Words that the event's JSON must hold.", most=200),
            "type": Filter("Only this type, such as meter.read."),
            "party": Filter("Only this party's own entries, without the public ones."),
        },
        totals=False,
        nested=True,
    )
    def _entries(
        self, days: Days = None, *, q: str = "", type: str | None = None, party: str | None = None,
        viewer: str | None = None,
    ) -> ByDay:  # fmt: skip
        """The log's entries, in order."""
        from ledger.reports.log import entries

        party_for(viewer, party)

        def row(event: Event) -> list[dict[str, Any]]:
            return [{"day": str(event.day), "position": event.position, "event": json.loads(event.text)}]

        return ByDay(
            self.days(days),
            lambda ledger, day: [
                partial(row, each) for each in entries(ledger.books, day, q.split(), type, party, viewer)
            ],
        )

    @listing(
        "ledger.reports.rulebooks:RuleRow",
        "ledger.reports.rulebooks:KindRow",
        "ledger.reports.rulebooks:DeterminantRow",
        seen_by="anyone",
        filters={
            "rulebook": Filter("Only this rulebook."),
            "version": Filter("This version of the rulebook. Default: the latest.", "number"),
            "kinds": Filter("Only ERCOT's 72 kinds of charge, and what we do about each.", "flag"),
            "determinants": Filter("Only the determinants that the rules read.", "flag"),
        },
        effort=Effort.READ,
        example="trueup rules prr676; trueup rules --kinds",
    )
    def rules(
        self,
        rulebook: str | None = None,
        *,
        version: int | None = None,
        kinds: bool = False,
        determinants: bool = False,
    ) -> Rows[Any]:
        """The rulebooks' charges, protocol sections and parameters, and our readings of unclear text."""
        from ledger.reports import rulebooks as listed

        if version and not rulebook:
            raise Misuse("a version needs a rulebook")
        if kinds and (rulebook or determinants):
            raise Misuse("the kinds are of ERCOT's statements, and take no rulebook or determinants")
        rulebooks = [find_rulebook(rulebook, version)] if rulebook else latest_rulebooks()
        if kinds:
            return Rows(listed.kind_rows(), columns=listed.KindRow._fields)
        if determinants:
            return Rows(listed.determinant_rows(rulebooks), columns=listed.DeterminantRow._fields)
        return Rows(listed.rule_rows(rulebooks))

    def verify(
        self, *, against: Path | None = None, receipt: Path | None = None, jobs: int | None = 1
    ) -> "Verification":
        """Check the chains and replay every day. A receipt is written only if all is well.

        `jobs` days are replayed at once; None is one a core.
        """
        from ledger.audit import verify
        from ledger.premises.proof import check_cuts
        from ledger.standing.proof import check_carried
        from ledger.standing.snapshots import check_snapshots
        from ledger.storage import receipts

        extent = receipts.extent_of(self.books.store)
        result = verify.verify(self.books.store, receipts.read_receipt(against) if against else (), jobs)
        if result.ok:
            carried = check_carried(self.books)
            result.faults.extend([*carried.faults, *check_snapshots(self.books, _snapshot_checks())])
            result.notes.extend(carried.notes)
        if result.ok:  # Premises are checked against the cuts in the log, so only against a sound one.
            premises = check_cuts(self.books.store)
            result.faults.extend(premises.faults)
            result.notes.extend(premises.notes)
        if receipt and result.ok:
            receipts.write_receipt(receipt, result.heads)
        receipts.note_verification(
            self.books.store.full_path, now(), result.fingerprint, result.faults, extent
        )
        return result

    def backup(self, target: Path, *, jobs: int | None = 1) -> "Verification":
        """Copy the ledger and its premises while they are in use, and verify the copy. Nothing is replaced.

        `target` is then an ordinary ledger, even of a follower's file. If the copy fails, there is none.
        """
        from ledger.premises.backup import copied

        self.writer.refresh()
        with copied(self.books.store, os.fspath(target)) as path, type(self)(path, create=False) as copy:
            result = copy.verify(jobs=jobs)

            def as_named(said: list[str], name: str) -> list[str]:
                return [each.replace(os.path.realpath(path), name).replace(path, name) for each in said]

            if not result.ok:
                faults = as_named(result.faults[:FAULTS_SHOWN], self.books.store.path)
                raise Damaged("\n".join(["no backup was made, since the copy does not verify:", *faults]))
            result.notes[:] = as_named(result.notes, os.fspath(target))
        return result

    def rebuild(self) -> list[date]:
        """Make all that is derived again, from the log. Gives the days."""
        from ledger.audit.verify import rebuild

        if self.role != "follower":
            return rebuild(self.books)
        self.books.forget()
        # Its log is left as it is, so this needs no broker, and the follower may run meanwhile.
        with closing(Books(self.books.store.full_path, role="follower")) as books:
            return rebuild(books)

    def export(self) -> Iterator[bytes]:
        """The whole log, a line of JSON at a time, without line ends."""
        return export(self.books.store)
