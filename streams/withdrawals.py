"""Taking a published import back. The follower's file says what it held, and what money that will move."""

from collections.abc import Callable
from contextlib import closing
from datetime import date

from ledger.calendar import Instant
from ledger.day.books import Books, now
from ledger.events import Draft
from ledger.ingest.imports import ImportReport, import_drafts
from ledger.ingest.withdrawals import withdrawal
from streams import control, follower
from streams.connection.settings import Settings


def withdraw_through_kafka(
    settings: Settings,
    path: str,
    stated: Callable[[], list[tuple[date, str, str]]],
    moment: Instant | None,
    reason: str | None,
    dry_run: bool,
) -> ImportReport:
    """`stated` names the events by day, source and id, once the file at `path` is up to date."""
    control.wait_until_stored(settings, "Nothing was withdrawn")
    follower.bring_up_to_date(settings, path)
    moment = now() if moment is None else moment
    events = [withdrawal(*each, moment, reason) for each in stated()]
    with closing(Books(path, role="follower")) as books:
        drafts = (Draft("withdrawals", line, event.text) for line, event in enumerate(events, 1))
        report = import_drafts(books, drafts, dry_run=True, recorded=False)
    if not dry_run:
        control.withdraw(settings, events)
        follower.bring_up_to_date(settings, path)
    return report
