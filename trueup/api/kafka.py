"""A market on Kafka, reached with no ledger file. `Ledger(path, broker=…)` does more, on a follower's."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from datetime import date
from itertools import chain, islice
from typing import Any, NamedTuple, Unpack

from ledger.billing.issue import check_as_of
from ledger.day.books import Books
from ledger.errors import Fault, Refusal, printable
from ledger.events.imports import system_user
from ledger.files import FileSet, ReadOptions, read_files
from ledger.files.file_import import read_beside
from ledger.files.options import ReadKeywords
from ledger.ingest.origins import Origins
from ledger.ingest.restore import is_export
from ledger.standing.adoptions import Choice, days_adopted
from streams import control, follower
from streams.connection.cluster import Cluster, UnsafeTopic
from streams.connection.locks import require_unix
from streams.connection.settings import Settings
from streams.logs import log_as_json
from streams.manifest import Manifest
from streams.monitor import Listen
from streams.publisher import Checked, Publisher
from streams.restore import Restored, restore
from trueup.api.base import Parameters, Path
from trueup.arguments import DayLike, OpenDays, TimeLike, to_day, to_instant, to_open_span

__all__ = ["KafkaMarket", "Published", "Restored", "log_as_json"]


class Published(NamedTuple):
    sent: dict[str, int]  # Events, by file.
    faults: list[Fault]  # Those skipped.
    notes: list[str]


class KafkaMarket:
    """`broker` defaults to $TRUEUP_BROKER. How to sign in comes from the environment."""

    def __init__(self, broker: str | None = None, prefix: str | None = None) -> None:
        self.settings = Settings.from_environment(broker, prefix)

    def publish_events(self, batches: Iterable[Iterable[dict[str, Any]]]) -> int:
        """Send each batch whole, or none of it if one event is bad. Gives how many Kafka confirmed."""
        with Publisher(self.settings) as publisher:
            return sum(map(publisher.publish, batches))

    def publish(
        self,
        paths: Sequence[Path],
        *,
        beside: Path | None = None,
        skip_bad: bool = False,
        **options: Unpack[ReadKeywords],
    ) -> Published | Restored:
        """Check files and send them, without waiting for a worker. An export refills a lost log.

        Where `beside` is a follower's file, tables are fitted to what it holds, as in an import.
        """
        files = [os.fspath(path) for path in paths]
        with ExitStack() as held:
            return self._send(files, self._read(files, beside, ReadOptions(**options), held), skip_bad)

    def _send(self, files: list[str], reading: FileSet, skip_bad: bool) -> Published | Restored:
        first = list(islice(reading.drafts, 1))
        drafts = chain(first, reading.drafts)
        if len(files) == 1 and any(map(is_export, first)):
            return restore(self.settings, files[0], drafts)
        origins = Origins(files, reading.joined)
        manifest = Manifest(origins.given, origins.fields, system_user())
        with closing(Checked(drafts, skip_bad, manifest)) as checked, Publisher(self.settings) as publisher:
            for _ in publisher.send_import(checked, manifest):
                pass
        return Published(
            {file: manifest.counts[printable(file)] for file in files}, checked.faults, reading.notes
        )

    def issue(
        self, day: DayLike, kind: str, *, as_of: TimeLike = None, allow_missing: bool = False
    ) -> dict[str, Any]:
        """Issue a statement on all that is on the input topics now. Gives the `statement.issued` event."""
        check_as_of(to_instant(as_of))
        return control.issue(self.settings, to_day(day), kind, to_instant(as_of), allow_missing)

    def issue_due(
        self, due: Mapping[date, list[str]], *, as_of: TimeLike = None, allow_missing: bool = False
    ) -> tuple[list[dict[str, Any]], list[Refusal]]:
        """Ask for what `Ledger.due` gave. A day that is refused does not hold up the others."""
        issued, refused = [], []
        for day, kinds in due.items():
            try:
                for kind in kinds:
                    issued.append(self.issue(day, kind, as_of=as_of, allow_missing=allow_missing))
            except Refusal as refusal:
                refused.append(refusal)
        return issued, refused

    def adopt(
        self,
        rulebook: str,
        days: OpenDays,
        parameters: Parameters = None,
        *,
        version: int | None = None,
    ) -> list[date]:
        """As `Ledger.adopt`, but it cannot see the days: it gives a closed span's, or else none."""
        choice, (first, last) = Choice.checked(rulebook, parameters, version), to_open_span(days)
        every = days_adopted(first, last)
        control.adopt(self.settings, [choice.event(day, last) for day in every])
        return every if last else []

    def follow_once(self, path: Path) -> follower.Followed:
        """Read the log into a follower's file, up to where it ends now."""
        require_unix("a follower")
        return follower.follow_once(self.settings, os.fspath(path))

    def follow(self, path: Path, metrics_host: str = "127.0.0.1", metrics_port: int | None = None) -> None:
        """Keep a follower's file current, until interrupted."""
        require_unix("a follower")
        follower.follow(self.settings, os.fspath(path), Listen(metrics_host, metrics_port))

    def work(
        self,
        path: Path,
        metrics_host: str = "127.0.0.1",
        metrics_port: int | None = None,
        *,
        keep_partitions: bool = False,
        least_run_seconds: float = 0,
        charges_topic: bool = True,
    ) -> None:
        """Be a worker, until SIGTERM or Ctrl-C."""
        require_unix("a worker")
        from streams.worker.start import work

        listen = Listen(metrics_host, metrics_port)
        work(self.settings, os.fspath(path), listen, keep_partitions, least_run_seconds, charges_topic)

    def _read(self, files: list[str], beside: Path | None, options: ReadOptions, held: ExitStack) -> FileSet:
        reading = read_files(files, options)
        if reading.has_only_events():
            return reading
        why_not = "--ledger is not the follower's file"
        try:
            books = held.enter_context(closing(Books(beside))) if beside and os.path.exists(beside) else None
            if books and books.store.role == "follower":
                with Cluster(self.settings) as cluster:
                    if cluster.workers():
                        control.catch_up(cluster, "")
                    follower.bring_up_to_date(cluster, books.store.full_path)
                return read_beside(books, files, options)
        except UnsafeTopic:
            raise
        except Refusal as refusal:
            why_not = str(refusal)
        reading.notes.append(
            f"Not checked against earlier imports for twin names, ties in time or reused deal ids: {why_not}."
        )
        return reading
