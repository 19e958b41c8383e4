"""Where a file that comes late stands among those that were taken before it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ledger.calendar import Instant
from ledger.inbox.records import Seen

# Late files stand about this many nanoseconds before the next one that came in time. That is less than
# any import takes, and so is after the values of the one before. Between two of them, _STEP is left free.
_ROOM = 100_000
_STEP = 256


class Turn(NamedTuple):
    written: Instant
    read: Instant
    seen: Seen


def turns_of(rows: Iterable[Seen]) -> list[Turn]:
    """One for each time that a content was taken. A copy has none."""
    first: dict[tuple[str, str], Seen] = {}
    for each in rows:
        if each.state == "taken":
            first.setdefault((each.sha256, each.first_read), each)
    return [Turn(min(each.modified, int(read)), int(read), each) for (_, read), each in first.items()]


def late_turn(turns: Sequence[Turn], modified: Instant) -> tuple[Instant, bool] | None:
    """A moment after the older files and before the newer, and whether one was free. None if not late."""
    if not (newer := [each.read for each in turns if each.written > modified]):
        return None
    upper = min(newer)
    lower = max((each.read for each in turns if each.written <= modified and each.read <= upper), default=0)
    in_time = max(read for read in newer if read <= upper + 2 * _ROOM)
    step = min(_STEP, (upper - lower + 1) // 2)
    return min(max(in_time - _ROOM, lower + step), upper - step), lower < upper
