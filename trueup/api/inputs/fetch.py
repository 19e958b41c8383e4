"""Downloading from ERCOT's Public API, and importing what came."""

import pathlib
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from ledger.day.names import known_names
from ledger.errors import Refusal, printable, quoted
from ledger.files import ReadOptions
from ledger.files.file_import import import_selection
from ledger.files.findings import Findings
from ledger.ingest.imports import ImportReport
from trueup.api.base import Base, Path
from trueup.arguments import to_span

if TYPE_CHECKING:
    from trueup.ercot_api.account import ErcotAccount
    from trueup.ercot_api.coverage import Missing
    from trueup.ercot_api.products import Report

CALLS_A_MINUTE = 30


@dataclass
class FetchReport:
    """The fetch is whole only if `missing` is empty."""

    imported: ImportReport
    missing: "list[Missing]"
    files: list[pathlib.Path]  # The kept files that were imported.
    folder: pathlib.Path
    downloaded: int  # The replies that were not there already.


class FetchMethods(Base):
    def fetch(
        self,
        report: "Report",
        days: str | date | tuple[date, date],
        *,
        location: str | Sequence[str] = (),
        qse: str | None = None,
        map: Path | None = None,
        keep: Path | None = None,
        refresh: bool = False,
        calls_a_minute: int = CALLS_A_MINUTE,
        account: "ErcotAccount | None" = None,
        progress: Callable[[str], None] | None = None,
    ) -> FetchReport:
        """Download `prices`, `ancillary-prices`, `corrections` or `awards`, and store them as one import.

        What ERCOT did not send is listed in the result's `missing`. Replies stay in the folder `keep`, by
        default beside the ledger, and are used again unless `refresh`. With no `account`, the environment
        gives one.
        """
        # Imported late: no other command pays for an HTTP client.
        import pickle
        from tempfile import TemporaryFile

        from ledger.files.to_events.placements import read_map
        from trueup.ercot_api.account import ErcotAccount
        from trueup.ercot_api.client import Client
        from trueup.ercot_api.coverage import Wanted, add_findings
        from trueup.ercot_api.download_cache import Downloads
        from trueup.ercot_api.search_plan import SearchPlan
        from trueup.ercot_api.service import Service

        span, tell = to_span(days), progress or (lambda _: None)
        locations = (location,) if isinstance(location, str) else tuple(dict.fromkeys(location))
        check_request(report, locations, qse, map, calls_a_minute)
        self.writer.check()
        wanted = Wanted(locations, ReadOptions(qse=qse, map=map, dates="mdy"), known_names(self.books.store))
        if map is not None:
            read_map(map, ReadOptions(), [])  # A fault in it is the user's, and no day that ERCOT lacks.
        account = account or ErcotAccount.from_environment()
        folder = pathlib.Path(keep or f"{self.books.store.full_path}.downloads")
        found, missing, files, coverages = Findings(), [], [], 0
        # A year's prices do not fit in memory, and the import must know all of its files before it begins.
        with closing(Client(account, calls_a_minute, tell)) as client, TemporaryFile() as spool:
            service = Service(client, Downloads(folder, account.api_url), tell)
            for coverage in SearchPlan(service, wanted, refresh, tell).gather(report, span):
                pickle.dump(coverage.drafts, spool)
                coverages += 1
                missing += coverage.missing()
                files += coverage.files
                add_findings(found, coverage.found)
            spool.seek(0)
            with self.writer.storing():
                imported = import_selection(
                    self.books,
                    (draft for _ in range(coverages) for draft in pickle.load(spool)),
                    found,
                    files,
                    lambda done, days: tell(f"settled {done:,} of {days:,} days") if days > 7 else None,
                )
        return FetchReport(imported, missing, files, folder, service.downloaded)


def check_request(
    report: str, locations: Sequence[str], qse: str | None, map: Path | None, calls_a_minute: int
) -> None:
    """An option that would be ignored must not look as if it had been obeyed."""
    from trueup.ercot_api.products import REPORTS

    if report not in REPORTS:
        raise Refusal(f"{quoted(report)} cannot be fetched; choose from {', '.join(REPORTS)}")
    if report != "awards" and (qse is not None or map is not None):
        raise Refusal(f"--qse and --map are for awards: {report} are the same for every QSE")
    if report == "ancillary-prices" and locations:
        raise Refusal("--location is for settlement points: ancillary prices are the same at all of them")
    for name in (*locations, *([] if qse is None else [qse])):
        if not name or name != printable(name).strip() or "," in name:
            raise Refusal(f"{quoted(name)} is not one name; give --location once for each point")
    if calls_a_minute < 1:
        raise Refusal("--calls-a-minute must be at least 1")
