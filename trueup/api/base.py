"""What every part of `Ledger` stands on: the open file, and its days."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from datetime import date
from functools import partial
from hashlib import sha256
from typing import Any, Self, TypedDict, Unpack

from ledger.day.books import Books
from ledger.day.names import known_names
from ledger.day.summary import read_summary
from ledger.day.totals import every_party
from ledger.errors import quoted
from ledger.ingest.writer import Writer
from ledger.names import nearest
from ledger.reports.log import stamp
from ledger.reports.what_if import WhatIf
from ledger.rules import find_rulebook
from ledger.storage.requests import Requests
from ledger.storage.store import Store
from trueup.arguments import DayLike, Days, TimeLike, to_day, to_instant, to_span

Parameters = Mapping[str, Any] | None
Path = str | os.PathLike[str]


class Names(TypedDict, total=False):
    party: str | None
    location: str | None
    meter: str | None
    client: str | None


class Base:
    def __init__(
        self,
        path: Path = "trueup.db",
        create: bool = True,
        *,
        memory_mb: int | None = None,
        broker: str | None = None,
        prefix: str = "trueup",
        user: str | None = None,
    ) -> None:
        """Open a ledger file. `memory_mb` bounds the days kept open: by default, $TRUEUP_MEMORY_MB.

        With a `broker` it is a follower's file, and each change is sent to Kafka and read back from its log.
        Imports are put down to `user`: by default, the system's.
        """
        if broker is None:
            self.books = Books(path, create=create, memory_mb=memory_mb)
            self.writer = Writer(self.books)
        else:
            from streams.connection.settings import Settings
            from streams.writer import open_follower

            self.writer = open_follower(path, Settings.from_environment(broker, prefix), create, memory_mb)
            self.books = self.writer.books
        self.books.user = user or self.books.user
        self.books.doubts = partial(_doubts, self.books.store)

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

    @property
    def keyed_requests(self) -> Requests:
        """The console's record of the requests that carried an Idempotency-Key."""
        return Requests(self.books.store)

    @property
    def has_sent(self) -> bool:
        """Whether it has sent Kafka a change, which may count even if a refusal followed."""
        return self.writer.has_sent

    def refresh(self) -> None:
        """With a broker, wait until all that was sent is settled and in this file, as each change does."""
        self.writer.refresh()

    def days(self, days: Days = None) -> list[date]:
        """Those of these days that have events of their own."""
        return [day for day in self._logged(days) if read_summary(self.books.store, day).events]

    def stamp(self) -> str:
        """A short text that differs after every new entry in the log."""
        return sha256(stamp(self.books.store).encode()).hexdigest()[:16]

    def names(self, role: str = "party") -> set[str]:
        """Every party, location, meter or client that the ledger knows."""
        return known_names(self.books.store)[role] | (
            every_party(self.books.store) if role == "party" else set()
        )

    def snapshot(self) -> AbstractContextManager[None]:
        """Within it, all that is read is of one moment, whatever other processes store meanwhile."""
        return self.books.store.reading()

    def check_changeable(self) -> None:
        """Refuse now if this ledger could not be changed: a follower's, say, that was given no broker."""
        self.writer.check()

    def forbid_changes(self) -> None:
        """From now on this connection stores nothing, whatever it is asked."""
        self.books.store.query("PRAGMA query_only = ON")

    def release(self, day: DayLike) -> None:
        """Let a day go from memory, as a pass over many days should."""
        self.books.release(to_day(day))

    def unknown_names(self, *, hints: bool = True, **names: Unpack[Names]) -> list[str]:
        """A sentence for each name that no event has, lest a mistyped party seem to owe nothing."""
        given = {role: str(name) for role, name in names.items() if name is not None}
        known = {role: self.names(role) for role in given}
        return [
            f"The ledger has no {role} {quoted(name)}."
            + (f" Did you mean {quoted(near)}?" if hints and (near := nearest(name, known[role])) else "")
            for role, name in given.items()
            if name not in known[role]
        ]

    def _logged(self, days: Days) -> list[date]:
        first, last = (date.min, date.max) if days is None else to_span(days)
        return [first] if first == last else [day for day in self.books.store.days() if first <= day <= last]


def _doubts(store: Store, days: tuple[date, date] | None) -> list[str]:
    if not os.path.isdir(f"{os.path.realpath(store.full_path)}.premises"):
        return []  # Spares most commands the import.
    from ledger.premises.proof import doubts

    return doubts(store, days)


def to_what_if(
    as_of: TimeLike, rulebook: str | None, parameters: Parameters, known_at: TimeLike = None
) -> WhatIf:
    if rulebook is not None:
        find_rulebook(rulebook).configured(parameters)  # Refused even where there is no day to settle.
    return WhatIf(to_instant(as_of), rulebook, parameters, to_instant(known_at))
