"""What is known of an input event once the rulebooks are asked: a determinant does not say it itself."""

from ledger.calendar import OperatingDay
from ledger.events import Event
from ledger.events.copies import original
from ledger.events.fields import Cause, Data, Listed
from ledger.events.nodal import DeterminantPosted
from ledger.rules.determinants import find_determinant


def cause_of(event: Event) -> Cause:
    """The heading under which `diff` reports a change that it makes."""
    data: Data = original(event).data
    return find_determinant(data.name).cause if isinstance(data, DeterminantPosted) else data.CAUSE


def topic_of(event: Event) -> str | None:
    """The Kafka input topic of a determinant. None for any other event, whose type decides."""
    return find_determinant(event.data.name).topic if event.type == DeterminantPosted.TYPE else None


def is_hourly(data: Listed) -> bool:
    return find_determinant(data.name).per == "hour" if isinstance(data, DeterminantPosted) else data.hourly()


def hours_of(data: Data, day: OperatingDay) -> range:
    """The hours that an event speaks of."""
    if isinstance(data, DeterminantPosted) and is_hourly(data):
        return range(data.first, data.first + len(data.values))
    return data.hours(day)
