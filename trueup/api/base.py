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
        self, path: Path = "trueup.db", create: bool = True, *, memory_mb: int | None = None
    ) -> None:
        """Open a ledger file. `memory_mb` bounds the days kept open: by default, $TRUEUP_MEMORY_MB."""
        self.books = Books(path, create=create, memory_mb=memory_mb)
        self.writer = Writer(self.books)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file. All that was stored is on disk already."""
        self.books.close()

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
