"""What every part of `Ledger` stands on: the open file, and its days."""

import os
from collections.abc import Mapping
from datetime import date
from typing import Any, Self

from ledger.day.books import Books
from ledger.day.summary import read_summary
from ledger.ingest.writer import Writer
from ledger.reports.what_if import WhatIf
from ledger.rules import find_rulebook
from trueup.arguments import Days, TimeLike, to_instant, to_span

Parameters = Mapping[str, Any] | None
Path = str | os.PathLike[str]


class Base:
    def __init__(
        self,
        path: Path = "trueup.db",
        create: bool = True,
        *,
        memory_mb: int | None = None,
        broker: str | None = None,
        prefix: str = "trueup",
    ) -> None:
        """Open a ledger file. `memory_mb` bounds the days kept open: by default, $TRUEUP_MEMORY_MB.

        With a `broker` it is a follower's file, and each change is sent to Kafka and read back from its log.
        """
        if broker is None:
            self.books = Books(path, create=create, memory_mb=memory_mb)
            self.writer = Writer(self.books)
        else:
            from streams.connection.settings import Settings
            from streams.writer import open_follower

            self.writer = open_follower(path, Settings.from_environment(broker, prefix), create, memory_mb)
            self.books = self.writer.books

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file. All that was stored is on disk already."""
        self.books.close()

    @property
    def role(self) -> str:
        """An ordinary ledger's is "file". On Kafka it is "follower" or "worker"."""
        return str(self.books.store.role)

    def refresh(self) -> None:
        """With a broker, wait until all that was sent is settled and in this file, as each change does."""
        self.writer.refresh()

    def days(self, days: Days = None) -> list[date]:
        """Those of these days that have events of their own."""
        return [day for day in self._logged(days) if read_summary(self.books.store, day).events]

    def _logged(self, days: Days) -> list[date]:
        first, last = (date.min, date.max) if days is None else to_span(days)
        return [first] if first == last else [day for day in self.books.store.days() if first <= day <= last]


def to_what_if(as_of: TimeLike, rulebook: str | None, parameters: Parameters) -> WhatIf:
    if rulebook is not None:
        find_rulebook(rulebook).configured(parameters)  # Refused even where there is no day to settle.
    return WhatIf(to_instant(as_of), rulebook, parameters)
