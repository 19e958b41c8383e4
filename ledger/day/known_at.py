"""What the ledger held at some moment. Of a day, that is the entries before its last run by then."""

from ledger.calendar import Instant, time_text
from ledger.day.daybook import DayBook
from ledger.errors import Refusal
from ledger.events import Event
from ledger.events.imports import ImportPublished, recorded_time
from ledger.events.own import SOURCE, ImportRecorded, RunRequested, StatementRequested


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


def arrivals(standing: DayBook) -> dict[Event, Instant | None]:
    """When each standing event was stored, since that log has no runs. None if it came straight by Kafka."""
    times = {event: recorded_time(event) for event in standing.events}
    for entry in reversed(list(standing.entries())):  # So that the first import of an event counts.
        if entry.type == ImportRecorded.TYPE:
            covered = standing.events_from(entry.data.first, entry.data.last)
            times |= dict.fromkeys(covered, recorded_time(entry))
        elif entry.type == ImportPublished.TYPE:
            named = (standing.known(source, id) for source, id in entry.data.named())
            times |= dict.fromkeys((event for event in named if event and event in times), entry.time)
    return times
