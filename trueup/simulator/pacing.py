"""Playing events out in time, as a live feed would."""

import time
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from ledger.calendar import HOUR, SECOND
from ledger.errors import Refusal
from trueup.simulator.feed import CloudEvent, time_of

BATCH_EVENTS = 5000
SLOWEST = 0.01


def paced(events: Iterable[CloudEvent], speed: float | None) -> Iterator[list[CloudEvent]]:
    """Batches, each when it is due at `speed` market seconds a second; or at once, with no speed.

    A wait of more than a market hour is cut to one, as the real reads come weeks after the day.
    """
    if speed is not None and not speed >= SLOWEST:
        raise Refusal(f"the speed must be {SLOWEST} or more, not {speed}")
    due, before = time.monotonic(), None
    for moment, group in groupby(events, time_of if speed else lambda _: 0):
        if speed and before is not None:
            due += min(moment - before, HOUR) / SECOND / speed
            time.sleep(max(0, due - time.monotonic()))
        before = moment
        while batch := list(islice(group, BATCH_EVENTS)):
            yield batch
