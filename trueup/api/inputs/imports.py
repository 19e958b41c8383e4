"""Bringing files and events in."""

from collections.abc import Iterable, Sequence
from typing import Any, Unpack

from ledger.errors import Refusal, printable
from ledger.events import Draft
from ledger.files import ReadOptions, file_import
from ledger.files.options import ReadKeywords
from ledger.ingest.history import Import, imports_holding
from ledger.ingest.imports import ImportReport, Progress, import_drafts
from trueup.api.base import Base, Path


class ImportMethods(Base):
    def import_file(
        self,
        path: Path,
        *,
        skip_bad: bool = False,
        dry_run: bool = False,
        progress: Progress | None = None,
        jobs: int | None = None,
        **options: Unpack[ReadKeywords],
    ) -> ImportReport:
        """Store a file, folder or archive and settle. `options` are the fields of `ReadOptions`.

        `jobs` has no effect.
        """
        return self.import_files(
            [path], skip_bad=skip_bad, dry_run=dry_run, progress=progress, jobs=jobs, **options
        )

    def import_files(
        self,
        paths: Sequence[Path],
        *,
        skip_bad: bool = False,
        dry_run: bool = False,
        progress: Progress | None = None,
        jobs: int | None = None,
        **options: Unpack[ReadKeywords],
    ) -> ImportReport:
        """As `import_file`, for files that are one import: they add up, and all or none are stored."""
        if isinstance(paths, str):
            raise Refusal("import_files takes a list of paths; for one, use import_file")
        with self.writer.storing(dry_run):
            return file_import.import_files(
                self.books,
                paths,
                ReadOptions(**options),
                skip_bad=skip_bad,
                dry_run=dry_run,
                progress=progress,
            )

    def imports_in_the_way(self, report: ImportReport) -> list[Import]:
        """The imports whose values stay in force against those of the import, or dry run, of this report."""
        return imports_holding(self.books, report.values.winners)

    def import_frame(
        self,
        frame: object,
        *,
        name: str = "frame",
        skip_bad: bool = False,
        dry_run: bool = False,
        **options: Unpack[ReadKeywords],
    ) -> ImportReport:
        """Store a pandas, polars or Arrow table as a file with its columns would be, and settle.

        A float is taken as the decimal that was meant, and NaN as a blank. Messages and `imports` call the
        table `name`, and its first row line 2.
        """
        from ledger.files.containers.columnar import frame_source

        source = frame_source(frame, printable(name))
        with self.writer.storing(dry_run):
            return file_import.import_files(
                self.books, [source], ReadOptions(**options), skip_bad=skip_bad, dry_run=dry_run
            )

    def import_events(
        self, events: Iterable[dict[str, Any] | bytes], *, skip_bad: bool = False, dry_run: bool = False
    ) -> ImportReport:
        """Store CloudEvents, as dicts or JSON, and settle. They are on disk when this returns."""
        drafts = (Draft("events", line, event) for line, event in enumerate(events, 1))
        with self.writer.storing(dry_run):
            return import_drafts(self.books, drafts, skip_bad=skip_bad, dry_run=dry_run)
