"""Listing imports, and taking one back."""

import os
from collections.abc import Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from ledger.calendar import STANDING
from ledger.day.books import Books, now
from ledger.events import Event
from ledger.events.imports import is_change
from ledger.events.withdrawals import WITHDRAW_SOURCE, withdrawal
from ledger.ingest.imports import ImportReport
from ledger.ingest.withdrawals import abandonment, repeated_rows
from ledger.wording import first_few
from trueup.api.base import Base, Path
from trueup.api.listing import listing
from trueup.arguments import Days, TimeLike, to_instant, to_span

if TYPE_CHECKING:
    from ledger.ingest.history import Import


_FILES_SHOWN = 3


def _with_few_files(columns: Sequence[str], rows: list[Any]) -> tuple[Sequence[str], list[Any]]:
    return columns, [(row[0], first_few(row[1], _FILES_SHOWN), *row[2:]) for row in rows]


class WithdrawalMethods(Base):
    @listing(
        "ledger.ingest.history:Import",
        totals=False,
        table=_with_few_files,
        empty="No imports.",
        example="trueup imports 2025-07",
    )
    def imports(self, days: Days = None) -> "list[Import]":
        """Each import that stored something new on these days, with its files and what it moved.

        `moved` adds up the changes that it made to `lines`, ignoring sign.
        """
        from ledger.ingest.history import list_imports

        return list_imports(self.books, *(() if days is None else to_span(days)))

    def parties_imported(self, numbers: Iterable[int]) -> dict[int, list[str]]:
        """The parties that each of these imports names. It opens their days, so `imports` leaves this out."""
        from ledger.ingest.history import parties_named

        return parties_named(self.books, numbers)

    def withdraw(
        self, which: int | Path, *, reason: str | None = None, time: TimeLike = None, dry_run: bool = False
    ) -> ImportReport:
        """Take back an import by its number, or one of its files, from `time` on: by default, now.

        Nothing is deleted. Issued statements stand, and the next one bills the difference.
        The id of a change that has arrived in part gives up its rest, and what has arrived stands.
        """
        moment = to_instant(time)

        def withdrawals(books: Books) -> list[Event]:
            if is_change(which):
                return abandonment(books, str(which))
            since, named = now() if moment is None else moment, self.stated_by(which)
            standing = {(source, id) for day, source, id in named if day is STANDING}
            anew, orphans = repeated_rows(books.day(STANDING), standing) if standing else ([], [])
            named += [(STANDING, *each) for each in orphans]
            return [*anew, *(withdrawal(*each, since, reason) for each in named)]

        events, report = self.writer.write(withdrawals, dry_run=dry_run)
        if kept := sum(each.source != WITHDRAW_SOURCE for each in events):
            report.new, report.standing = report.new - kept, report.standing - kept
            report.notes.append(f"Rows that still count, since another import has them too: {kept:,}.")
        return report

    def stated_by(self, which: int | Path) -> list[tuple[date, str, str]]:
        """The day, source and id of each event that `withdraw` would take back."""
        from ledger.ingest.history import NeverRecorded, events_to_withdraw

        try:
            return events_to_withdraw(self.books, which)
        except NeverRecorded:
            from ledger.files.release_1 import to_withdraw

            # Release 1 kept no record of its imports, but the file itself says what it stated.
            assert not isinstance(which, int)
            if os.path.exists(which) and (stated := to_withdraw(self.books, [which])):
                return stated
            raise
