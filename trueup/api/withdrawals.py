"""Listing imports, and taking one back."""

import os
from datetime import date
from typing import TYPE_CHECKING

from ledger.day.books import Books, now
from ledger.events import Event
from ledger.ingest.imports import ImportReport
from ledger.ingest.withdrawals import withdrawal
from trueup.api.base import Base, Path
from trueup.arguments import Days, TimeLike, to_instant, to_span

if TYPE_CHECKING:
    from ledger.ingest.history import Import


class WithdrawalMethods(Base):
    def imports(self, days: Days = None) -> "list[Import]":
        """Each import that stored something new on these days, with its files and what it moved."""
        from ledger.ingest.history import list_imports

        return list_imports(self.books, *(() if days is None else to_span(days)))

    def withdraw(
        self, which: int | Path, *, reason: str | None = None, time: TimeLike = None, dry_run: bool = False
    ) -> ImportReport:
        """Take back an import by its number, or one of its files, from `time` on: by default, now.

        Nothing is deleted. Issued statements stand, and the next one bills the difference.
        """
        moment = to_instant(time)

        def withdrawals(_: Books) -> list[Event]:
            since = now() if moment is None else moment
            return [withdrawal(*named, since, reason) for named in self.stated_by(which)]

        return self.writer.write(withdrawals, dry_run=dry_run).report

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
