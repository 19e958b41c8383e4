"""The blocks of hours that deals and rights cover. Hours go by the clock."""

import re
from datetime import date
from functools import lru_cache
from typing import Literal, get_args

from ledger.calendar import ONE_DAY, each_day, market_time, operating_day
from ledger.errors import quoted

Block = Literal["7x24", "5x16", "2x16", "7x16", "7x8", "wrap"]
BLOCKS: tuple[Block, ...] = get_args(Block)

_PEAK_HOURS = range(7, 23)
_MONDAY, _THURSDAY, _SATURDAY = 0, 3, 5
# Every hour is in just one of 5x16, 2x16 and 7x8.
_PARTS = {
    "7x24": ("5x16", "2x16", "7x8"),
    "5x16": ("5x16",),
    "2x16": ("2x16",),
    "7x16": ("5x16", "2x16"),
    "7x8": ("7x8",),
    "wrap": ("2x16", "7x8"),
}
_ALSO_WRITTEN: dict[Block, str] = {
    "7x24": "atc rtc flat 24x7 247 baseload aroundtheclock roundtheclock allhours 24hours",
    "5x16": "peak onpeak onpk pk peakwd wdpeak weekdaypeak",
    "2x16": "peakwe wepeak weekendpeak 2x16h",
    "7x16": "",
    "7x8": "night nights",
    "wrap": "5x82x24 2x245x8",
}
_SPELLINGS = {word: block for block, words in _ALSO_WRITTEN.items() for word in (block, *words.split())}


def parse_block(text: str, off_peak: Block | None = None) -> Block:
    """A block under any of its names. Off-peak has two meanings, so it counts only where one is given."""
    word = _word(text)
    if word in _SPELLINGS:
        return _SPELLINGS[word]
    if not is_off_peak(text):
        raise ValueError(f"{quoted(text)} is not a block: {', '.join(BLOCKS)}")
    if not off_peak:
        raise ValueError(
            f"{quoted(text)} may be wrap (nights, weekends and holidays) or 7x8 (nights alone): write which"
        )
    return off_peak


def is_off_peak(text: str) -> bool:
    return _word(text) in ("offpeak", "offpk")


def _word(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower().replace("×", "x").replace("*", "x"))


@lru_cache(maxsize=16384)
def block_hours(block: str, day: date) -> tuple[int, ...]:
    """The day's hours that are in the block, counted from 1 by elapsed time."""
    calendar = operating_day(day)
    peak = "2x16" if day.weekday() >= _SATURDAY or is_nerc_holiday(day) else "5x16"
    return tuple(
        hour
        for hour in range(1, calendar.hours + 1)
        if (peak if market_time(calendar.hour_start(hour)).hour + 1 in _PEAK_HOURS else "7x8")
        in _PARTS[block]
    )


@lru_cache(maxsize=16384)
def hour_count(block: str, first_day: date, last_day: date) -> int:
    """The block's hours on these days, both included."""
    return sum(len(block_hours(block, day)) for day in each_day(first_day, last_day))


def is_nerc_holiday(day: date) -> bool:
    """One on a Sunday moves to the Monday, and one on a Saturday stays."""
    weekday = day.weekday()
    fixed = [day, day - ONE_DAY] if weekday == _MONDAY else [day]
    return (
        any((each.month, each.day) in ((1, 1), (7, 4), (12, 25)) for each in fixed)
        or (weekday == _MONDAY and day.month == 5 and day.day >= 25)  # Memorial Day
        or (weekday == _MONDAY and day.month == 9 and day.day <= 7)  # Labor Day
        or (weekday == _THURSDAY and day.month == 11 and 22 <= day.day <= 28)  # Thanksgiving
    )
