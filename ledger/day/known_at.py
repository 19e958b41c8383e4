"""What the ledger held of a day at some moment: the entries before the last run that it had made by then."""

from ledger.calendar import Instant, time_text
from ledger.day.daybook import DayBook
from ledger.errors import Refusal
from ledger.events import Event
from ledger.events.imports import recorded_time
from ledger.events.own import SOURCE, RunRequested, StatementRequested


def last_run_by(book: DayBook, moment: Instant, present: Instant) -> Event | None:
    """Refuses where an earlier release made a run, with no time, that may be on either side of the moment."""
    last: Event | None = None
    untimed: Event | None = None  # The last such run, until a later entry shows that it had been made.
    certain_from = book.upgraded or present
    for entry in book.entries():
        if entry.source != SOURCE or entry.type not in (RunRequested.TYPE, StatementRequested.TYPE):
            continue
        is_run = entry.type == RunRequested.TYPE
        made = recorded_time(entry) if is_run else entry.time
        if made is None:
            untimed = entry
        elif made <= moment:
            last, untimed = entry if is_run else untimed or last, None
        else:
            certain_from = min(certain_from, made)
            break
    if untimed and moment < certain_from:
        raise Refusal(
            f"the ledger cannot tell what it held of {book.day} at {time_text(moment)}: an earlier release "
            f"stored entries of that day, and did not record when. "
            f"It can tell from {time_text(certain_from)} on"
        )
    return untimed or last
