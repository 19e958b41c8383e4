"""What a table's cells show, taken together, that no one cell does: its order of dates and its periods."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from ledger.errors import quoted
from ledger.files.tables.cells import Typed
from ledger.files.tables.dates import DAY_SECONDS, DateOrder, date_order, stamp
from ledger.files.tables.periods import spacing

_SWAPPABLE = re.compile(r"\d{4}-(\d\d)-(?!\1)(?:0|1[012])")
_SWAPPED = (
    "some dates are date cells and others text, as when a spreadsheet set to another country has swapped "
    "days and months: import the file as it was downloaded"
)
# Enough of a series to show its spacing. One with fewer than the least may just be sparse.
MOST_TIMES, _LEAST_TIMES = 200, 4


def order_shown(columns: Iterable[Iterable[str]]) -> str | None:
    """`mdy` or `dmy` if a cell of these columns proves it, and `either` if one would need to know."""
    unsure = False
    for column in columns:
        swappable = False
        for cell in column:
            if isinstance(cell, Typed):
                swappable |= bool(_SWAPPABLE.match(cell))
            elif (order := date_order(cell)) == "either":
                unsure = True
            elif order and swappable and not unsure:
                raise ValueError(_SWAPPED)
            elif order:
                return order
    return "either" if unsure else None


def length_shown(times: Iterable[tuple[tuple[str, ...], str]], order: DateOrder) -> int | None:
    """The minutes in a period, from each row's names and the one end of its period that it gives."""

    @lru_cache(1 << 16)
    def seconds(cell: str) -> int | None:
        try:
            found = stamp(cell, order)
        except ValueError:
            return None
        offset = int(found.offset.total_seconds()) if found.offset else 0
        return (found.day.toordinal() * DAY_SECONDS if found.day else 0) + (found.seconds or 0) - offset

    series: dict[tuple[str, ...], set[int]] = defaultdict(set)
    for names, cell in times:
        if len(own := series[names]) < MOST_TIMES and (at := seconds(cell)) is not None:
            own.add(at)
    minutes = spacing(set().union(*series.values()))
    for name, own in series.items():
        if minutes and len(own) >= _LEAST_TIMES and (spacing(own) or minutes) != minutes:
            raise ValueError(
                f"the periods of {quoted(' '.join(name))} seem to last {spacing(own)} minutes, and others "
                f"{minutes}: give both their start and their end"
            )
    return minutes
