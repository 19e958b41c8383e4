"""The charges that ERCOT bills apart from its daily statements, and their statements.

The month's rules are imported where they are used, so that other commands do not pay for them.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import wraps
from typing import TYPE_CHECKING, Any

from ledger.calendar import time_text
from ledger.errors import Doubted, Refusal, quoted
from ledger.events.months import MONTH_KINDS
from ledger.wording import first_few
from trueup.api.base import Base
from trueup.api.listing import Effort, Filter, Rows, listing
from trueup.api.listing.filters import BETWEEN_STATEMENTS, FILTERS
from trueup.arguments import DayLike, TimeLike, to_day, to_instant, to_month
from trueup.wording import counted

if TYPE_CHECKING:
    from ledger.audit.month_explanations import MonthExplanation
    from ledger.billing.monthly.dates import MonthInvoice
    from ledger.billing.monthly.diff import MonthChange
    from ledger.billing.monthly.statements import MonthStatement, MonthStatementLine, UsedFigure
    from ledger.rules.monthly.rulebook import MonthGap

_KIND = FILTERS["kind"]._replace(choices=MONTH_KINDS)
_CHARGE = Filter("Only this charge, such as LACMRNZAMT.")
_GROUPS = ("month", "day", "party", "charge", "location", "right")
_EVENTS_SHOWN = 3
_EXPLANATION = (
    {"day": date | None, "amount": Decimal | None, "version": int, "working": dict}
    | dict.fromkeys(
        ("month", "party", "charge", "location", "right", "title", "section", "formula", "filled"), str
    )
    | dict.fromkeys(("readings", "events", "missing"), list)
)
_STATEMENT_TOTAL = (
    {"month": str, "kind": str, "number": int, "as_of": str, "party": str}
    | dict.fromkeys(("amount", "previous", "due"), Decimal)
)  # fmt: skip


class MonthMethods(Base):
    @listing(
        "ledger.rules.monthly.rulebook:MonthCharge",
        name="month charges",
        seen_by="party",
        filters={
            "charge": _CHARGE,
            "by": FILTERS["by"]._replace(help="Totals by month, day, party, charge, location or right."),
        },
        totals=False,
        empty="No charges.",
        example="trueup month charges 2026-07 --by party,charge",
    )
    def month_charges(
        self,
        month: str,
        *,
        party: str | None = None,
        charge: str | None = None,
        by: str | Sequence[str] | None = None,
        as_of: TimeLike = None,
    ) -> Rows[Any]:
        """The lines in force of the charges that are billed apart.

        These are auction revenue, the balancing account, the auctions' own invoices, and securitization
        uplift. Only a line of the uplift has a `day`. A pending line, or one of 0.00, is left out.
        """
        from ledger.accounts.positions import totals
        from ledger.billing.monthly.inputs import month_charges
        from ledger.rules.monthly.rulebook import RULES
        from ledger.rules.monthly.warnings import figures_not_posted

        if charge is not None and charge not in RULES:
            raise Refusal(f"{quoted(charge)} is no charge that is billed apart; they are {', '.join(RULES)}")
        with self.books.store.reading():
            charges = month_charges(self.books, to_month(month)[0], to_instant(as_of))
            unposted = any(party in (None, lack.party) for lack in figures_not_posted(charges.month))
            notes = self._not_whole(month)
        rows = [row for row in charges.rows() if party in (None, row.party) and charge in (None, row.charge)]
        if pending := sum(
            party in (None, key.party) and charge in (None, key.charge) for key in charges.pending
        ):
            notes.append(
                f"Left out: {counted(pending, 'pending line')}. `trueup month gaps` names the missing inputs."
            )
        if unposted and charge is None:
            notes.append(
                "Some charges have no figures posted, and so no lines. `trueup month gaps` names them."
            )
        if not by:
            return Rows(rows, notes=notes)
        asked = list(dict.fromkeys(map(str.strip, by.split(",") if isinstance(by, str) else by)))
        for name in (each for each in asked if each not in _GROUPS):
            raise Refusal(f"cannot total by {quoted(name)}; choose from {', '.join(_GROUPS)}")
        return Rows(totals(rows, asked, ["amount"]), columns=[*asked, "amount"], notes=notes)

    def _not_whole(self, month: str) -> list[str]:
        from ledger.billing.monthly.statements import check_whole

        try:
            check_whole(self.books, to_month(month)[0])
        except Doubted:
            return ["These figures may be wrong: the ledger disagrees with its premises."]
        except Refusal as refusal:
            return [f"These figures may be short: {str(refusal).partition(';')[0].partition(': ')[0]}."]
        return []

    @listing(
        "ledger.rules.monthly.rulebook:MonthGap",
        name="month gaps",
        seen_by="party",
        totals=False,
        empty="No gaps.",
        example="trueup month gaps 2026-07",
    )
    def month_gaps(
        self, month: str, *, as_of: TimeLike = None, viewer: str | None = None
    ) -> "Rows[MonthGap]":
        """What the charges that are billed apart lack, at level `missing` (exit 1), and warnings."""
        from ledger.audit.month_explanations import gaps_seen_by
        from ledger.billing.monthly.inputs import month_charges

        with self.books.store.reading():
            charges = month_charges(self.books, to_month(month)[0], to_instant(as_of))
            gaps = gaps_seen_by(viewer, [*charges.missing, *charges.warnings])
            return Rows(gaps, failed=bool(charges.missing), notes=self._not_whole(month))

    def month_explain(
        self,
        month: str,
        party: str,
        charge: str,
        *,
        day: DayLike | None = None,
        location: str | None = None,
        right: str | None = None,
        kind: str | None = None,
        number: int | None = None,
        as_of: TimeLike = None,
        viewer: str | None = None,
    ) -> "list[MonthExplanation]":
        """Now, or as of the statement `kind` or `number`. A `viewer` is a party, shown nothing of another."""
        from ledger.audit.month_explanations import MonthChoice, explain
        from ledger.billing.monthly.inputs import View

        choice = MonthChoice(party, charge, None if day is None else to_day(day), location, right)
        with self.books.store.reading():
            if kind is None and number is None:
                view = View(to_instant(as_of))
            elif as_of is None:
                view = self.month_statement(month, kind, number).view
            else:
                raise Refusal("a statement has its own as-of time: give one or the other")
            return explain(self.books, to_month(month)[0], view, choice, viewer)

    @listing(
        _EXPLANATION,
        name="month explain",
        seen_by="party",
        filters={
            "party": Filter("Whose lines.", role="party"),
            "charge": Filter("Such as LACMRNZAMT."),
            "day": FILTERS["day"]._replace(help="Only this day's line of the uplift."),
            "right": Filter("Only this right."),
            "location": Filter("Only this zone or path."),
            "kind": _KIND,
        },
        totals=False,
        nested=True,
        example="trueup month explain 2026-07 ALAMO LACMRZAMT --location NORTH",
    )
    @wraps(month_explain, assigned=())
    def _month_explanations(self, *arguments: Any, **choice: Any) -> list[dict[str, Any]]:
        """The formula, values and events behind lines: now, or as a statement had them."""
        return [each.as_json() for each in self.month_explain(*arguments, **choice)]

    def month_issue(
        self, month: str, kind: str, *, as_of: TimeLike = None, allow_missing: bool = False
    ) -> "MonthStatement":
        """Issue the month's "initial", "final" or "resettlement", on the events stated by `as_of`.

        A month with gaps is refused, unless `allow_missing`: pending lines then keep their previous amounts.
        """
        from ledger.billing.monthly.statements import issue

        first, moment = to_month(month)[0], to_instant(as_of)
        events, _ = self.writer.write(lambda books: issue(books, first, kind, moment, allow_missing))
        return self.month_statement(month, number=events[-1].data.number)

    def month_statements(self, month: str | None = None) -> "list[MonthStatement]":
        """Every monthly statement of this month, or of all, in the order of their issue."""
        from ledger.billing.monthly.statements import month_statements

        return month_statements(self.books, None if month is None else to_month(month)[0])

    def month_statement(
        self, month: str, kind: str | None = None, number: int | None = None
    ) -> "MonthStatement":
        """The latest, or the latest of a kind, or the one with a number."""
        from ledger.billing.monthly.statements import find_statement

        return find_statement(self.books, to_month(month)[0], kind, number)

    @listing(
        "ledger.billing.monthly.statements:MonthStatementLine",
        name="month statement",
        seen_by="party",
        filters={"kind": _KIND},
        totals=False,
        effort=Effort.READ,
        empty="It has no lines.",
        example="trueup month statement 2026-07 --kind final --party ALAMO",
    )
    def month_statement_lines(
        self, month: str, *, kind: str | None = None, number: int | None = None, party: str | None = None
    ) -> "Rows[MonthStatementLine]":
        """The lines of an issued monthly statement, each with its previous amount and what is due."""
        from ledger.audit.month_explanations import gaps_seen_by
        from ledger.billing.monthly.statements import statement_lines

        issued = self.month_statement(month, kind, number)
        heading = (
            f"{issued.kind.capitalize()} statement of {month}, number {issued.number}, "
            f"as of {time_text(issued.event.data.as_of)}."
        )
        return Rows(
            (row for row in statement_lines(self.books, issued) if party in (None, row.party)),
            notes=[heading, *(f"Issued despite a gap: {gap}" for gap in gaps_seen_by(party, issued.gaps))],
        )

    @listing(
        _STATEMENT_TOTAL,
        name="month statements",
        seen_by="party",
        totals=False,
        effort=Effort.READ,
        empty="No statements.",
        example="trueup month statements 2026-07",
    )
    def _month_statements(
        self, month: str | None = None, *, party: str | None = None
    ) -> list[tuple[Any, ...]]:
        """The monthly statements issued, with a row for each party's total."""
        return [
            (each.month, each.kind, each.number, time_text(each.event.data.as_of), *total)
            for each in self.month_statements(month)
            for total in each.totals
            if party in (None, total.party)
        ]

    @listing(
        "ledger.billing.monthly.statements:UsedFigure",
        name="month figures",
        seen_by="party",
        filters={"kind": _KIND},
        totals=False,
        empty="No figures.",
        example="trueup month figures 2026-07 --kind initial",
    )
    def month_figures(
        self, month: str, *, kind: str | None = None, number: int | None = None, party: str | None = None
    ) -> "list[UsedFigure]":
        """ERCOT's figures for the month: those in force, or those that a statement used."""
        from ledger.billing.monthly.inputs import View, read_month
        from ledger.billing.monthly.statements import used_figures

        with self.books.store.reading():
            if kind is None and number is None:
                figures = used_figures(read_month(self.books, to_month(month)[0], View()))
            else:
                figures = self.month_statement(month, kind, number).figures
        return [each for each in figures if party is None or each.qse in ("", party)]

    def month_diff(
        self, month: str, start: str | int | None = None, end: str | int = "now", *, viewer: str | None = None
    ) -> "list[MonthChange]":
        """The change by cause. An end is a kind, a number or "now"; `start` defaults to the last issued."""
        from ledger.audit.month_explanations import events_seen_by
        from ledger.billing.monthly.diff import month_diff

        with self.books.store.reading():
            changes = month_diff(self.books, to_month(month)[0], start, end)
            if viewer is None:
                return changes
            may_see = events_seen_by(self.books, viewer)
            return [
                each._replace(events=[*filter(may_see, each.events)])
                for each in changes
                if each.party == viewer
            ]

    @listing(
        "ledger.billing.monthly.diff:MonthChange",
        name="month diff",
        seen_by="party",
        filters=BETWEEN_STATEMENTS,
        totals=False,
        empty="No change.",
        example="trueup month diff 2026-07 --from initial --to final",
    )
    def _month_changes(
        self,
        month: str,
        *,
        start: str | None = None,
        end: str = "now",
        party: str | None = None,
        events: bool = False,
        viewer: str | None = None,
        format: str,
    ) -> Rows[Any]:
        """Split the change between two monthly statements by cause.

        The order of causes is: meter data, shortfall, figures, awards, rulebook.
        """
        from ledger.audit.explanations import event_json
        from ledger.billing.monthly.diff import MonthChange

        def listed(change: MonthChange) -> Any:
            if format == "json":
                return list(map(event_json, change.events))
            ids = [event.id for event in change.events]
            return first_few(ids, len(ids) if events else _EVENTS_SHOWN)

        changes = [
            each for each in self.month_diff(month, start, end, viewer=viewer) if party in (None, each.party)
        ]
        has_gaps = "now" in (start, end) and self.month_gaps(month).failed
        notes = ["The month has gaps, and its pending lines count as unchanged."] * has_gaps
        if events or format == "table":
            return Rows(
                [(*each[:-1], listed(each)) for each in changes], columns=MonthChange._fields, notes=notes
            )
        return Rows([each[:-1] for each in changes], columns=MonthChange._fields[:-1], notes=notes)

    @listing(
        "ledger.billing.monthly.dates:MonthInvoice",
        name="month dates",
        seen_by="party",
        totals=False,
        example="trueup month dates 2026-07",
    )
    def month_dates(self, month: str, *, party: str | None = None) -> "Rows[MonthInvoice]":
        """When each of the month's invoices is dated, payable to ERCOT, and paid out by it.

        The uplift is invoiced with each day's statements, and is paid with them.
        """
        from ledger.billing.monthly.dates import month_invoices
        from ledger.billing.monthly.inputs import View, read_month

        first = to_month(month)[0]
        with self.books.store.reading():
            rights = [each.data for each in read_month(self.books, first, View()).inputs.rights]
            auctions = [(each.auction, each.auction_ended) for each in rights if party in (None, each.holder)]
            rows = month_invoices(self.books.store, first, auctions)
        undated = (row.auction for row in rows if row.dated is None)
        return Rows(
            rows,
            notes=[
                f"The auction {quoted(each)} has no `auction_ended`, and so no dates." for each in undated
            ],
        )
