"""A QSE's clients: what is whose, what each owes, and why.

The rules that split a day are imported where they are used, so that other commands do not pay for them.
"""

import io
from collections.abc import Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from ledger.errors import NotFound, Refusal, quoted
from ledger.ingest.imports import ImportReport
from ledger.names import nearest
from ledger.wording import first_few
from trueup.api.base import Base
from trueup.api.listing import Filter, Misuse, Rows, listing
from trueup.api.listing.filters import FILTERS
from trueup.arguments import (
    DayLike,
    Days,
    OpenDays,
    TimeLike,
    to_day,
    to_instant,
    to_month,
    to_open_span,
    to_span,
)
from trueup.wording import counted

if TYPE_CHECKING:
    from ledger.accounts.client_statement import ClientCharge, ClientStatement
    from ledger.accounts.clients.rows import ClientLine
    from ledger.accounts.clients.split import Split
    from ledger.audit.explanations import Explanation
    from ledger.standing.assignments import Assignment

Names = str | Iterable[str]

_GROUPS = ("day", "party", "client", "charge")
_NOTES_SHOWN = 8


class _Notes:
    """What is to be said of some days' splits. Those of the whole QSE are not for one client's reader."""

    def __init__(self, client: str | None) -> None:
        self._client = client
        self._days: dict[str, list[date]] = {}
        self._clients: set[str] = set()
        self._unused: dict[str, bool] = {}

    def add(self, split: "Split") -> None:
        from ledger.accounts.clients.rows import waits_for

        self._clients |= split.clients
        self._unused |= {name: self._unused.get(name, True) and so for name, so in split.unused.items()}
        missing = [f"Missing: {each}." for each in waits_for(split, self._client)]
        for note in [*split.notes * (self._client is None), *missing]:
            self._days.setdefault(note, []).append(split.day)

    def sentences(self, rows: Sequence[Any]) -> list[str]:
        blank = sum(row.amount is None for row in rows)
        notes = [f"Blank, since a line is pending: {counted(blank, 'amount')}."] * bool(blank)
        for note, days in list(self._days.items())[:_NOTES_SHOWN]:
            more = f" and {counted(len(days) - 1, 'other day')}" * (len(days) > 1)
            notes.append(f"{days[0]}{more}: {note}")
        if len(self._days) > _NOTES_SHOWN:
            notes.append(f"… and {len(self._days) - _NOTES_SHOWN:,} more. Ask for fewer days.")
        if self._client is None and (unused := sorted(name for name, so in self._unused.items() if so)):
            notes.append(f"Assigned, but with no input on these days: {first_few(unused, _NOTES_SHOWN)}.")
        if self._client and not rows and self._client not in self._clients:
            notes.append(f"Nothing on these days is of a client {quoted(self._client)}.")
        return notes


class ClientMethods(Base):
    @listing(
        "ledger.accounts.clients.rows:ClientAmount",
        seen_by="client",
        filters={
            "billed": Filter("Split ERCOT's latest kept bill, in place of the ledger's own amounts.", "flag"),
            "by": FILTERS["by"]._replace(help="Totals by day, party, client or charge."),
        },
        empty="No amounts.",
        example="trueup clients 2026-07 --billed --by client",
    )
    def clients(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        client: str | None = None,
        charge: str | None = None,
        billed: bool = False,
        by: str | Sequence[str] | None = None,
        as_of: TimeLike = None,
    ) -> Rows[Any]:
        """Each QSE's charges by client. A client owes what it would as a QSE of its own.

        The client `(house)` has the rest, so the rows add up to the QSE's amount. An amount is blank while
        one of its lines is pending.
        """
        from ledger.accounts.clients.rows import KeptBills, amount_rows, splits_of
        from ledger.accounts.positions import totals

        if billed and as_of is not None:
            raise Misuse("the latest kept bill has no as-of time: give one of billed and as-of")
        asked = list(dict.fromkeys(map(str.strip, by.split(",") if isinstance(by, str) else by or ())))
        for name in (each for each in asked if each not in _GROUPS):
            raise Refusal(f"cannot total by {quoted(name)}; choose from {', '.join(_GROUPS)}")
        rows, notes = [], _Notes(client)
        with self.books.store.reading():
            span = (date.min, date.max) if days is None else to_span(days)
            bills = KeptBills(self.books, *span, party) if billed else None
            listed = sorted({*self.days(days), *(bills.parties if bills else ())})
            for day, splits in zip(
                listed, splits_of(self.books, listed, party, to_instant(as_of)), strict=True
            ):
                for split in map(
                    splits.__getitem__, sorted({*splits, *(bills.parties[day] if bills else ())})
                ):
                    shares = bills.shares(split) if bills else {c: split.shares(c) for c in split.charges}
                    rows += amount_rows(split, shares)
                    notes.add(split)
        rows = [row for row in rows if client in (None, row.client) and charge in (None, row.charge)]
        said = notes.sentences(rows)
        left_out = bills.unbilled if bills else ()
        if unbilled := sorted(
            {day for day, whose, its in left_out if client in (None, whose) and charge in (None, its)}
        ):
            said.append(
                f"Left out: the charges that no kept bill covers, on {counted(len(unbilled), 'day')} "
                f"from {unbilled[0]}."
            )
        if not asked:
            return Rows(rows, notes=said)
        return Rows(totals(rows, asked, ["amount"]), columns=[*asked, "amount"], notes=said)

    @listing(
        "ledger.accounts.clients.rows:ClientLine",
        name="client lines",
        seen_by="client",
        empty="No lines.",
        example="trueup client lines 2026-07-15 --client Northside --charge RTEIAMT",
    )
    def client_lines(
        self,
        days: Days,
        *,
        party: str | None = None,
        client: str | None = None,
        charge: str | None = None,
        as_of: TimeLike = None,
    ) -> "Rows[ClientLine]":
        """The lines that add up to each client's amounts.

        A row with no hour is of the whole day: a share by load, or what is left to the house.
        """
        from ledger.accounts.clients.rows import line_rows, splits_of

        rows, notes = [], _Notes(client)
        with self.books.store.reading():
            for splits in splits_of(self.books, self.days(days), party, to_instant(as_of)):
                for _, split in sorted(splits.items()):
                    rows += [row for row in line_rows(split, charge) if client in (None, row.client)]
                    notes.add(split)
        return Rows(rows, notes=notes.sentences(rows))

    def client_statement(self, month: str, client: str, *, party: str | None = None) -> "ClientStatement":
        """As the month's close froze it. Until the month is closed it is a draft."""
        from ledger.accounts.client_statement import client_statement

        with self.books.store.reading():
            return client_statement(self.books, to_month(month)[0], client, party)

    def client_statement_file(
        self, month: str, client: str, *, party: str | None = None, format: str = "xlsx"
    ) -> bytes:
        """A client's statement to send, as "xlsx" or as "html" to print. It holds nothing of any other."""
        from trueup.documents import write_client_statement

        if format not in ("xlsx", "html"):
            raise Refusal(f"a statement's file is xlsx or html, not {quoted(format)}")
        write_client_statement(
            file := io.BytesIO(), format, self.client_statement(month, client, party=party)
        )
        return file.getvalue()

    @listing(
        "ledger.accounts.client_statement:ClientCharge",
        name="client statement",
        seen_by="client",
        filters={"client": Filter("Whose statement."), "party": FILTERS["party"]._replace(help="Its QSE.")},
        totals=False,
        example="trueup client statement 2026-07 Northside --output northside.html",
    )
    def _client_statement(self, month: str, client: str, *, party: str | None = None) -> "Rows[ClientCharge]":
        """A client's month: its daily and monthly charges, its deals, and the changes to its earlier months.

        It is a draft until the month is closed, and never changes after. `html` is a page to print.
        """
        from trueup.documents import client_notes

        statement = self.client_statement(month, client, party=party)
        return Rows(statement.charges, notes=client_notes(statement))

    def explain_client(
        self,
        day: DayLike,
        client: str,
        charge: str,
        *,
        party: str | None = None,
        location: str | None = None,
        resource: str | None = None,
        hour: int | None = None,
        interval: int | None = None,
        as_of: TimeLike = None,
    ) -> "list[Explanation]":
        """The formula, values and events behind a client's lines. Each has the client as its `party`."""
        from ledger.accounts.clients.rows import splits_of
        from ledger.audit.explanations import Explainer
        from ledger.reports.line_lookup import LineChoice

        with self.books.store.reading():
            (splits,) = splits_of(self.books, [to_day(day)], party, to_instant(as_of))
        found = [split for split in splits.values() if client in split.clients]
        if not found:
            near = nearest(client, {name for split in splits.values() for name in split.clients})
            hint = f"; did you mean {quoted(near)}?" if near else ""
            raise NotFound(f"{day} has no client {quoted(client)}{hint}")
        if len(found) > 1:
            raise Refusal(
                f"{quoted(client)} is a client of {' and '.join(s.party for s in found)}: give its party"
            )
        (split,), choice = found, LineChoice(client, charge, location, resource, hour, interval)
        if split.goes_by_load(charge):
            raise NotFound(
                f"{charge} rests on figures of the whole QSE, and is shared by the day's load: "
                f"`trueup explain {day} {split.party} {charge}` has its working"
            )
        explainer = Explainer(split.day, split.terms, split.events)
        lines = {key: line for key, line in explainer.lines(charge, client).items() if key[0] == client}
        every = [(key, index) for key in lines for index in choice.indexes(key, len(lines[key]))]
        wanted = [(key, index) for key, index in every if lines[key].at(index) != 0]
        if not (wanted := wanted or (every if hour or interval else [])):
            raise NotFound(f"{client} has no such line of {quoted(charge)} on {day}")
        return list(explainer.explain(wanted, None))

    @listing(
        "ledger.standing.assignments:Assignment",
        name="client assignments",
        seen_by="client",
        totals=False,
        empty="Nothing is assigned to a client.",
        example="trueup client assignments 2026-07",
    )
    def assignments(
        self, days: Days = None, *, party: str | None = None, client: str | None = None
    ) -> "list[Assignment]":
        """Whose each meter, resource and location is, on any of these days."""
        from ledger.standing.assignments import assignments

        rows = assignments(self.books, *((date.min, date.max) if days is None else to_span(days)))
        return [row for row in rows if party in (None, row.party) and client in (None, row.client)]

    def assign(
        self,
        client: str,
        days: OpenDays,
        *,
        qse: str,
        meter: Names = (),
        resource: Names = (),
        location: Names = (),
        time: TimeLike = None,
        dry_run: bool = False,
    ) -> ImportReport:
        """Make these a client's on these days: "2025-07", or "2025-07-01.." to run on.

        Each of `meter`, `resource` and `location` is a name or several. The client "(house)" takes them back.
        """
        from ledger.standing.assignments import SUBJECTS, assigned

        subjects: list[Any] = [
            {field: name}
            for field, names in zip(SUBJECTS, (meter, resource, location), strict=True)
            for name in ([names] if isinstance(names, str) else dict.fromkeys(names))
        ]
        if not subjects:
            raise Misuse("say what to assign: a meter, a resource or a location")
        span, moment = to_open_span(days), to_instant(time)
        return self.writer.write(
            lambda books: assigned(books, client, qse, subjects, span, moment), dry_run=dry_run
        ).report
