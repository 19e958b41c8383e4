"""What needs the user."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from ledger.day.books import Books, today
from ledger.day.summary import read_summary
from ledger.errors import NotFound, Refusal, printable, quoted
from ledger.events import Event
from ledger.reports.expected_bills import BillWatch
from trueup.api.listing import Filter, Rows, listing
from trueup.api.status import StatusMethods
from trueup.arguments import Days, to_span

if TYPE_CHECKING:
    from ledger.attention.needs import Need


def _detail_last(columns: Sequence[str], rows: list[Any]) -> tuple[Sequence[str], list[Any]]:
    """A terminal wraps the long column, which would hide the id behind it."""
    return [*columns[:-2], "id", "detail"], [(*row[:-2], row[-1], row[-2]) for row in rows]


class AttentionMethods(StatusMethods):
    @listing(
        "ledger.attention.needs:Need",
        seen_by="party",
        columns=("level", "day", "party", "what", "amount", "date", "detail", "id"),
        filters={"dismissed": Filter("List the rows that were dismissed, with their reasons.", "flag")},
        totals=False,
        table=_detail_last,
        empty="Nothing needs you.",
        example="trueup attention --party ALAMO",
    )
    def attention(
        self,
        days: Days = None,
        *,
        party: str | None = None,
        dismissed: bool = False,
        viewer: str | None = None,
    ) -> "list[Need]":
        """What needs you, most urgent first, and what to do about each. Exits 1 if anything does.

        It has missing inputs, refused files, bills that differ, are partly checked or have not come, the
        dates of disputes, payments due, and months ready to close. `date` is by when to act. With DAYS, rows
        of other days are left out. `dismiss` takes a row's `id`.
        """
        from ledger.attention.needs import as_its_own, dismissals, in_order

        party, on, span = viewer or party, today(), None if days is None else to_span(days)
        with self.snapshot():
            rows = [
                as_its_own(row, viewer) if viewer else row
                for row in self._needs(on, viewer)
                if party in (None, row.party or party) and (span is None or row.is_within(*span))
            ]
            reasons = dismissals(self.books.store)
        rows = in_order((row for row in rows if (row.id in reasons) == dismissed), on)
        if not dismissed:
            return Rows(rows, failed=bool(rows))
        for at, row in enumerate(rows):
            record = reasons[row.id]
            why = printable(f"Dismissed{f' by {record.by}' * bool(record.by)}: {record.reason}")
            rows[at] = row._replace(detail=f"{row.facts} {why}", step=why)
        return rows

    def _needs(self, on: date, viewer: str | None) -> "Iterator[Need]":
        from ledger.attention import bills, days, files, months
        from ledger.reconcile.register.outlines import read_outlines

        store, watch = self.books.store, BillWatch(self.books, on)
        summaries = {day: each for day in store.days() if (each := read_summary(store, day)).events}
        gaps = days.gaps_by_kind(
            store, summaries, on, self._warning_finder.refresh(), self._absences(), watch
        )
        for what, found in gaps.items():
            yield from days.of_gaps(what, self._seen_by(viewer, sorted(found, key=lambda gap: gap.day)))
        outlines = [each for each in read_outlines(store) if viewer in (None, each.party)]
        yield from bills.of_bills(store, outlines, on)
        yield from bills.of_disputes(store)
        yield from bills.of_payments(store, outlines, on)
        yield from months.of_months(self.books, summaries, on, viewer)
        yield from files.of_verification(store)
        if viewer is None:
            yield from files.of_files(store)
            yield from days.of_statements(summaries, on, watch)

    def dismiss(
        self,
        ids: str | Sequence[str],
        reason: str = "",
        *,
        undo: bool = False,
        by: str | None = None,
        viewer: str | None = None,
    ) -> "list[Need]":
        """Take these rows off `attention`, and give them. One whose substance changes comes back.

        The log keeps the reason, and who gave it: by default, the ledger's user. `undo` puts them back.
        """
        from ledger.attention.needs import dismiss

        wanted = list(dict.fromkeys([ids] if isinstance(ids, str) else ids))
        if not wanted:
            raise Refusal("give the id of a row")
        rows: list[Need] = []

        def change(books: Books) -> list[Event]:
            listed = {row.id: row for row in self.attention(dismissed=undo, viewer=viewer)}
            if unknown := [each for each in wanted if each not in listed]:
                raise NotFound(
                    f"no row that {'was dismissed' if undo else 'needs attention'} has the id "
                    f"{quoted(unknown[0])}; a row that has changed has a new one"
                )
            rows[:] = (listed[each] for each in wanted)
            return dismiss(books, rows, reason, by or books.user, undo)

        self.writer.write(change)
        return rows
