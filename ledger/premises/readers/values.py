"""Single cells of premises' files: an ESI ID, a day, a time, a channel, an amount of energy."""

import re
from datetime import date

from ledger.calendar import Instant, market_time, parse_time
from ledger.decimals import parse_decimal
from ledger.errors import quoted
from ledger.events.fields import parse_name
from ledger.files.tables import cells
from ledger.files.tables.dates import DateOrder, stamp

# Four gigawatts for a quarter hour. In Wh it fits 32 bits.
WH_LIMIT = 10**9
LONGEST_ESIID = 64
# The stop of a switch or a move-in that never happened: its span covers no day.
CANCELLED = date(1900, 1, 1)
_CHANNELS = {
    **dict.fromkeys(("", "load", "consumption", "4"), "load"),
    **dict.fromkeys(("export", "surplusgeneration", "generation", "1"), "export"),
}
_KWH = frozenset(("", "kwh"))
_AS_A_NUMBER = re.compile(r"\d+(?:[.,']\d+)+(?:[eE]\+?\d+)?")


def esiid(cell: str) -> str:
    text = cells.plain(cells.name(cell))
    if not text:
        raise ValueError("is empty")
    if cells.word(text) in ("", "total", "totals", "na", "inf", "tbd", "unknown") or " " in text:
        raise ValueError(f"{quoted(text)} is no ESI ID, which is digits or letters with no spaces")
    if _AS_A_NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(text)} was stored as a number, and may have lost digits: keep it as text")
    if len(text) > LONGEST_ESIID:
        raise ValueError(f"{quoted(text)} is longer than any ESI ID")
    return parse_name(text)


def any_esiid(cell: str) -> str:
    """As it is written, where it is the mark of an error."""
    return cells.clean(cell) if cells.is_no_value(cell) else esiid(cell)


def channel(cell: str) -> str:
    if cells.clean(cell) and not cells.word(cell):
        raise ValueError(f"{quoted(cell)} is not load or export")
    return cells.keyword(cell, _CHANNELS, "load or export")


def loss_code(cell: str) -> str:
    if (code := cells.plain(cell).upper()) not in tuple("ABCDET"):
        raise ValueError(f"{quoted(cells.clean(cell))} is not a loss code: A to E, or T")
    return code


def wh(cell: str, decimal: str | None = "point", delimiter: str = ",") -> int | None:
    """Whole Wh from kWh, or None for a blank. Nothing is rounded."""
    text = cells.number(cell, decimal, _KWH, delimiter)
    if text is None:
        return None
    digits, places = parse_decimal(text)
    if digits < 0:
        raise ValueError(f"{text} is negative; energy sent out is a read of the channel export")
    if places > 3:
        raise ValueError(f"{text} has more than three decimals")
    if (whole := digits * int(10 ** (3 - places))) >= WH_LIMIT:
        raise ValueError(f"{text} is not under the limit of {WH_LIMIT // 1000:,} kWh an interval")
    return whole


def day(cell: str, order: DateOrder) -> date:
    found = stamp(cell, order)
    if found.day is None:
        raise ValueError("holds a time but no date")
    if not found.seconds:
        return found.day
    local = market_time(found.instant())
    if local.hour or local.minute or local.second:
        raise ValueError(f"{quoted(cells.clean(cell))} is a time within a day, not a day")
    return local.date()


def last_day(cell: str, order: DateOrder) -> date | None:
    """Registries leave an open end blank, or put it in the year 9999."""
    text = cells.plain(cell)
    if text.lower() in ("cancelled", "canceled"):
        return CANCELLED
    return None if not text or re.search(r"\b9999", text) else day(cell, order)


def moment(cell: str, order: DateOrder) -> Instant | None:
    if not (text := cells.plain(cell)):
        return None
    try:
        return parse_time(text)  # Keeps a fraction of a second.
    except ValueError:
        return stamp(cell, order).instant()
