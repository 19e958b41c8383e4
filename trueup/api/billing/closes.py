"""The month's close, its journal and its evidence, and the calendar of payments.

Their modules are imported where they are used, so that other commands do not pay for them.
"""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ledger.calendar import SECOND, time_text
from ledger.day import books
from ledger.errors import NotFound, Refusal, quoted
from trueup.api.base import Base, Path
from trueup.api.listing import Effort, Filter, Misuse, Rows, listing
from trueup.api.listing.filters import FILTERS
from trueup.arguments import DayLike, Days, to_day, to_month, to_span
from trueup.wording import counted

if TYPE_CHECKING:
    from ledger.accounts.cash import Payment
    from ledger.accounts.close.journal import JournalLine
    from ledger.accounts.close.ready import OpenMonth
    from ledger.accounts.close.records import Close, CloseGap
    from ledger.accounts.close.rows import CloseEntry, Closes

By = str | Sequence[str] | None

_SHAPES = "ledger.accounts.close.rows:CloseRow", "ledger.accounts.close.rows:PartyClose"
_BY = FILTERS["by"]._replace(
    help="client; month, for the month that each prior belongs to; or party, for totals and MWh."
)
_NOTES_SHOWN = 20
_LEVELS = ("missing", "missing input"), ("warning", "warning")


def to_groups(by: By) -> set[str]:
    asked = set(map(str.strip, by.split(",") if isinstance(by, str) else by or ()))
    for name in sorted(asked - {"party", "client", "month", "charge"}):
        raise Misuse(f"a close cannot be split by {quoted(name)}; choose from client, month and party")
    return asked


def _entry_number(cursor: str) -> int:
    if not (cursor.isascii() and cursor.isdigit() and len(cursor) < 10):
        raise Refusal(
            f"{quoted(cursor)} is no cursor of this journal: give the last `entry` that you have, or 0"
        )
    return int(cursor)


def _gap_notes(month: str, gaps: "list[CloseGap]") -> list[str]:
    notes = [f"{'Missing' if gap.level == 'missing' else 'Warning'}: {gap}" for gap in gaps[:_NOTES_SHOWN]]
    more = len(gaps) - len(notes)
    return notes + [f"… and {more:,} more; `trueup month notes {month}` lists them."] * bool(more)


def close_listing(
    closes: "Closes", by: By, client: str | None = None, viewer: str | None = None
) -> Rows[Any]:
    """The rows of a close or of a draft, and all that is to be said beside them."""
    from ledger.accounts.close import rows

    groups, month = to_groups(by), next(iter(closes.values())).month
    notes = [
        f"{month} as it stands: this is not a close."
        if close.is_draft
        else f"The close of {month}, entry {close.number}, "
        f"made {time_text(close.event.time // SECOND * SECOND)}."
        for close in dict.fromkeys(closes.values())
    ]
    if client is not None:  # The party's gaps, totals and bills are not a client's to see.
        own = [row for row in rows.close_rows(closes, True, "month" in groups) if row.client == client]
        incomplete = ["A row with a note is not complete."] * any(row.note for row in own)
        return Rows(own, notes=[*notes, *incomplete, *[f"It has no row of {quoted(client)}."] * (not own)])
    gaps, parties = rows.gaps_of(closes, viewer), rows.party_rows(closes)
    if groups == {"party"}:
        return Rows(parties, columns=rows.PartyClose._fields, notes=notes + _gap_notes(month, gaps))
    for each in parties[:_NOTES_SHOWN]:
        load = f"; {each.mwh:,f} MWh at {each.per_mwh:,f} for each" if each.per_mwh is not None else ""
        bills = "ERCOT's bills" if each.bills == "ercot" else "the ledger's own statements"
        differs = f"; {each.differs:,f} differs from ours" * bool(each.differs)
        disputed = f"; {each.disputed:,f} is in dispute" * bool(each.disputed)
        notes.append(f"{each.party}: total {each.total:,f}, on {bills}{load}{differs}{disputed}.")
    listed = rows.close_rows(closes, "client" in groups, "month" in groups)
    return Rows(listed, notes=notes + _gap_notes(month, gaps))


class CloseMethods(Base):
    def close_month(
        self, month: str, *, party: str | None = None, dry_run: bool = False, allow_missing: bool = False
    ) -> "Close":
        """Freeze the month's figures, for one party or for all that have not closed it. See `month_show`.

        A month with gaps is refused, unless `allow_missing`. A `dry_run` stores nothing, and is not refused
        for gaps: they are in its `missing`.
        """
        from ledger.accounts.close.changes import Draft
        from ledger.accounts.close.records import History

        first = to_month(month)[0]
        if dry_run:
            self.refresh()
            with self.snapshot():
                return Draft(self.books, first, party).close()
        events, _ = self.writer.write(lambda books: Draft(books, first, party).events(allow_missing))
        return History(self.books).find(month)[min(events[-1].data.bills)]

    def reopen_month(
        self, month: str | None = None, *, party: str | None = None, reason: str | None = None
    ) -> "list[CloseEntry]":
        """Undo the latest close, by a new entry whose journal reverses it. Gives a row for each party."""
        from ledger.accounts.close.changes import reopen

        if month is not None:
            to_month(month)
        [event], _ = self.writer.write(lambda books: reopen(books, month, party, reason))
        return [row for row in self.month_closes(event.data.month) if row.entry == event.data.number]

    def closed_or_draft(self, month: str, party: str | None = None) -> "dict[str, Close]":
        """By party: the close that stands, or else a draft as the ledger is now, whatever its gaps."""
        from ledger.accounts.close.changes import closed_or_draft

        with self.snapshot():
            return closed_or_draft(self.books, to_month(month)[0], party)

    @listing(
        *_SHAPES,
        name="month show",
        seen_by="client",
        filters={"by": _BY},
        totals=False,
        effort=Effort.READ,
        empty="It has no rows.",
        example="trueup month show 2026-07 --by client",
    )
    def month_show(
        self, month: str, *, by: By = None, party: str | None = None, client: str | None = None,
        viewer: str | None = None,
    ) -> Rows[Any]:  # fmt: skip
        """A close as it was made: total = billed + accrued + prior.

        `differs` is the part of `billed` that is not what the ledger expected, and `disputed` is what was in
        dispute. `note` says where a row is `pending` or `unchecked`.
        """
        from ledger.accounts.close.records import History

        to_month(month)
        return close_listing(History(self.books).find(month, party), by, client, viewer)

    @listing(
        *_SHAPES,
        name="month preview",
        seen_by="client",
        filters={"by": _BY},
        totals=False,
        empty="It has no rows.",
        example="trueup month preview 2026-07 --by party",
    )
    def month_preview(
        self, month: str, *, by: By = None, party: str | None = None, client: str | None = None,
        viewer: str | None = None,
    ) -> Rows[Any]:  # fmt: skip
        """A month as it would close now, whatever its gaps. Where it is closed, the close itself."""
        if not (closes := self.closed_or_draft(month, party)):
            return Rows(notes=[f"The ledger has nothing of {month}."])
        return close_listing(closes, by, client, viewer)

    @listing(
        "ledger.accounts.close.records:CloseGap",
        name="month notes",
        seen_by="party",
        totals=False,
        empty="No gaps or warnings.",
        example="trueup month notes 2026-07",
    )
    def month_notes(self, month: str, *, viewer: str | None = None) -> "list[CloseGap]":
        """Every gap and warning of a month's close, or of its preview."""
        from ledger.accounts.close.rows import gaps_of

        return gaps_of(self.closed_or_draft(month, viewer), viewer)

    @listing(
        "ledger.accounts.close.rows:CloseEntry",
        name="month closes",
        seen_by="party",
        totals=False,
        effort=Effort.READ,
        empty="No month has been closed.",
        example="trueup month closes",
    )
    def month_closes(self, month: str | None = None, *, party: str | None = None) -> "list[CloseEntry]":
        """Each close and reopening in order, with each party's total and who made it."""
        from ledger.accounts.close.records import History
        from ledger.accounts.close.rows import entry_rows

        if month is not None:
            to_month(month)
        rows = entry_rows(History(self.books))
        return [row for row in rows if month in (None, row.month) and party in (None, row.party)]

    def months_to_close(self, *, party: str | None = None, today: DayLike | None = None) -> "list[OpenMonth]":
        """Each party's next month that has ended and is not closed. With no `gaps` it is ready."""
        from ledger.accounts.close.ready import months_to_close

        with self.snapshot():
            rows = months_to_close(self.books, books.today() if today is None else to_day(today))
        return [row for row in rows if party in (None, row.party)]

    @listing(
        "ledger.accounts.close.journal:JournalLine",
        name="month journal",
        seen_by="party",
        filters={
            "after": Filter("Only the entries after this one.", check=_entry_number, metavar="CURSOR"),
            "accounts": None,  # A file's name is not for a visitor to give.
        },
        totals=False,
        effort=Effort.READ,
        empty="No entries.",
        example="trueup month journal 2026-07 --accounts chart.csv --output july.xlsx",
    )
    def month_journal(
        self,
        month: str | None = None,
        *,
        party: str | None = None,
        after: str | int | None = None,
        accounts: Path | Mapping[str, str] | None = None,
    ) -> "Rows[JournalLine]":
        """Entries for the general ledger, balanced for each party: of one month's closes, or of all.

        Each books the change in cost, in billed and in accrued since the close before, so an accrual needs no
        reversal. A reopening is an entry too. The last `entry` is the cursor for `--after`.
        """
        from ledger.accounts.close.chart import Chart
        from ledger.accounts.close.journal import journal_lines
        from ledger.accounts.close.records import History
        from ledger.accounts.close.rows import gaps_of

        history, seen = History(self.books), _entry_number(str(after or 0))
        if seen > len(history.entries):
            raise Refusal(f"the cursor {seen} is beyond this ledger's last entry, {len(history.entries)}")
        entries = [each for each in history.entries if party is None or party in each.closes]
        billed = (
            row.charge for each in entries for close in {*each.closes.values()} for row in close.bookings
        )
        chart = Chart(accounts, set(billed) if accounts is not None else ())
        if month is not None:
            to_month(month)
            if not (entries := [each for each in entries if each.event.data.month == month]):
                raise NotFound(
                    f"{month} has never been closed" + ("" if party is None else f" for {quoted(party)}")
                )
        new = [each for each in entries if each.event.data.number > seen]
        lines, notes = journal_lines(new, party, chart), []
        for entry in (each for each in new if not each.reopens):
            closes = {name: close for name, close in entry.closes.items() if party in (None, name)}
            levels = [gap.level for gap in gaps_of(closes, party)]
            said = [counted(n, noun) for level, noun in _LEVELS if (n := levels.count(level))]
            name, number = entry.event.data.month, entry.event.data.number
            notes += [f"Entry {number} has {' and '.join(said)}: see `trueup month notes {name}`."] * bool(
                said
            )
        if chart.defaulted:
            notes.append(
                f"Booked to our own accounts, for want of yours: {', '.join(sorted(chart.defaulted))}."
            )
        cursor = str(max([seen, *(each.event.data.number for each in new)]))
        notes += [f"Cursor: {cursor}"] * (after is not None)
        return Rows(lines, notes=notes, headers={"Trueup-Cursor": cursor})

    def month_evidence(
        self, month: str, output: Path, *, party: str | None = None, client: str | None = None
    ) -> list[str]:
        """Write one zip for an auditor, of a month that is closed. Gives the names of its files.

        For a party or a client it holds nothing of the others, and so no logs.
        """
        from ledger.accounts.close.evidence import write_evidence
        from ledger.files.writers import replacing

        to_month(month)
        own = self.books.store.full_path
        if os.path.exists(output) and os.path.exists(own) and os.path.samefile(output, own):
            raise Refusal("the evidence needs a file other than the ledger")
        with self.snapshot(), replacing(output, binary=True) as file:
            return write_evidence(self.books, file, month, party, client)

    @listing(
        "ledger.accounts.cash:Payment",
        seen_by="party",
        totals=False,
        empty="No money moves on these dates.",
        example="trueup cash 2026-08 --party ALAMO",
    )
    def cash(self, days: Days = None, *, party: str | None = None) -> "Rows[Payment]":
        """The money that moves on these dates. A positive amount is paid by the party.

        `basis` is `invoiced` for a kept invoice of ERCOT's, `billed` for statements that are on none yet, and
        `forecast` for lines in force that are not billed, and for deals. `what` says if it is incomplete.
        """
        from ledger.accounts.cash import Cash

        with self.snapshot():
            cash = Cash(self.books, None if days is None else to_span(days), party)
            return Rows(cash.payments(), notes=cash.notes)
