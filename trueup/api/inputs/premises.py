"""A retailer's premises: importing them, and asking how they were counted."""

import os
from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING

from ledger.errors import Refusal
from trueup.api.base import Base, Path
from trueup.arguments import DayLike, Days, TimeLike, to_day, to_instant, to_span

if TYPE_CHECKING:
    from ledger.day.books import Books
    from ledger.ingest.imports import Progress
    from ledger.ingest.writer import Writer
    from ledger.premises.records import PremisesDay, PremisesReport, PremiseVersion


class Premises:
    """The premises that are kept beside a ledger file. `Ledger.premises` gives those of an open ledger.

    A machine that only publishes its cuts to Kafka needs no ledger: `Premises("north.db")` keeps its premises
    in `north.db.premises`, and makes no other file.
    """

    def __init__(
        self, path: Path = "trueup.db", books: "Books | None" = None, follower: "Writer | None" = None
    ) -> None:
        self._follower = follower
        self._path, self._books = os.fspath(path), books
        self._store = books.store if books else None

    def import_files(
        self,
        paths: Path | Iterable[Path] = (),
        *,
        part: str | None = None,
        broker: str | None = None,
        prefix: str = "trueup",
        restate: bool = False,
        time: TimeLike = None,
        columns: Mapping[str, str] | None = None,
        ignore_titles: bool = False,
        encoding: str | None = None,
        dates: str | None = None,
        decimal: str | None = None,
        hours: str | None = None,
        progress: "Progress | None" = None,
    ) -> "PremisesReport":
        """Store registries, reads and proxy days, all or none, and state the cuts that they change.

        The cuts are settled in the ledger, or published if there is a `broker`. `time` is theirs, and now
        by default. `columns` gives a column's role, or "ignore", by its title. `restate` states every cut.
        """
        from ledger.calendar import time_text
        from ledger.files.options import ReadOptions
        from ledger.premises.destinations import ToKafka, ToLedger
        from ledger.premises.premises_import import import_premises
        from ledger.premises.storage.part import part_named

        if self._path == ":memory:":
            raise Refusal("premises are kept beside a ledger's file, and this ledger has none")
        files = [os.fspath(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
        moment = to_instant(time)
        options = ReadOptions(
            time=None if moment is None else time_text(moment),
            encoding=encoding,
            dates=dates,
            decimal=decimal,
            hours=hours,
            columns=columns,
            ignore_titles=ignore_titles,
        )
        chosen = part_named(self._path, part)
        if broker is None and self._follower:
            self._follower.check()
            self._follower.refresh()
            return import_premises(chosen, files, ToKafka(self._follower), options, restate, progress)
        if broker is None:
            if self._books is None:
                raise Refusal("the cuts need somewhere to go: give a broker, or use `Ledger.premises`")
            return import_premises(chosen, files, ToLedger(self._books), options, restate, progress)
        from streams.connection.settings import Settings
        from streams.publisher import Publisher

        with Publisher(Settings.from_environment(broker, prefix)) as publisher:
            return import_premises(chosen, files, ToKafka(publisher), options, restate, progress)

    def status(self, days: Days = None) -> "list[PremisesDay]":
        """For each day and part, how many premises were read, estimated in each way, or not registered."""
        from ledger.premises.listings import status
        from ledger.premises.storage.part import parts_of

        first, last = (date.min, date.max) if days is None else to_span(days)
        return sorted(row for part in parts_of(self._path) for row in status(self._store, part, first, last))

    def show(self, esiid: str, day: DayLike) -> "list[PremiseVersion]":
        """The values that a premise has had for a day: where each came from, and what replaced it."""
        from ledger.premises.listings import versions
        from ledger.premises.storage.part import parts_of

        return versions(self._store, parts_of(self._path), esiid, to_day(day))

    def warnings(self) -> list[str]:
        """In words, each way in which the ledger's cuts may not be those of the premises."""
        from ledger.premises.proof import doubts
        from ledger.premises.storage.part import parts_of

        found = doubts(self._store, (date.min, date.max)) if self._store else []
        if not (self._store and self._store.role == "follower"):
            found += [
                f"some cuts of {part.folder} may be unsent: run `trueup premises import --broker`"
                for part in parts_of(self._path)
                if (last := part.imports()[-1]).pending and last.kafka
            ]
        return [f"{each[0].upper()}{each[1:]}." for each in found]


class WithPremises(Base):
    @property
    def premises(self) -> Premises:
        """The premises beside this ledger: `import_files`, `status` and `show`."""
        return Premises(
            self.books.store.full_path, self.books, self.writer if self.role == "follower" else None
        )
