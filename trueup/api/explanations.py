"""Why an amount is what it is, why it changed, and what another rulebook would make it."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import wraps
from typing import TYPE_CHECKING, Any

from ledger.events import Event
from ledger.events.common import EventWithdrawn
from ledger.reports.what_if import Comparison, Gain, compare
from ledger.rules import find_rulebook, latest_rulebooks
from trueup.api.base import Parameters, to_what_if
from trueup.api.billing.months import MonthMethods
from trueup.api.billing.statements import StatementMethods
from trueup.api.listing import Effort, Filter, Misuse, Rows, listing
from trueup.api.listing.filters import BETWEEN_STATEMENTS
from trueup.api.status import StatusMethods
from trueup.arguments import DayLike, Days, TimeLike, to_day, to_month
from trueup.wording import counted

if TYPE_CHECKING:
    from ledger.audit.explanations import Explanation
    from ledger.reports.diff import Change
    from ledger.reports.line_lookup import LineLookup


_EVENTS_SHOWN = 3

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


class ExplanationMethods(StatusMethods, StatementMethods, MonthMethods):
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
            **BETWEEN_STATEMENTS,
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
