"""Business Days (Nodal Protocols §2.1, §9.5) under a list of holidays, and banking days."""

from datetime import date, timedelta
from typing import Any

from ledger.calendar import ONE_DAY, parse_day
from ledger.errors import quoted

STANDARD = "standard"
# Added to the list by a rulebook under which a standard holiday on a weekend moves to the nearest weekday.
OBSERVED = "observed"
# Added by a rulebook under which 24 and 25 December move off a weekend too.
CHRISTMAS = "christmas"
DEFAULT_HOLIDAYS = f"12-24,12-25,{STANDARD}"
ERCOT_HOLIDAYS = f"{DEFAULT_HOLIDAYS},{OBSERVED},{CHRISTMAS}"
MOST_HOLIDAYS = 300
_MONDAY, _THURSDAY, _FRIDAY, _SATURDAY = 0, 3, 4, 5


def parse_holidays(value: Any) -> str:
    """A list, or text with commas, of `standard`, `MM-DD` (every year) and `YYYY-MM-DD`."""
    items = value.split(",") if isinstance(value, str) else value
    if not isinstance(items, list | tuple) or not all(isinstance(item, str | date) for item in items):
        raise ValueError(f"{quoted(value)} is not a list of days")
    holidays = {str(item).strip() for item in items} - {""}
    for holiday in holidays - {STANDARD}:
        try:
            parse_day(f"2000-{holiday}" if len(holiday) == len("MM-DD") else holiday)
        except ValueError:
            raise ValueError(f"{quoted(holiday)} is not {STANDARD}, MM-DD or YYYY-MM-DD") from None
    if len(holidays) > MOST_HOLIDAYS:
        raise ValueError(f"more than {MOST_HOLIDAYS} holidays")
    return ",".join(sorted(holidays))


def standard_holidays(year: int) -> set[date]:
    thanksgiving = _next_weekday(date(year, 11, 22), _THURSDAY)
    return {
        date(year, 1, 1),
        _next_weekday(date(year, 1, 15), _MONDAY),  # Martin Luther King Jr. Day
        _next_weekday(date(year, 5, 25), _MONDAY),  # Memorial Day
        date(year, 7, 4),
        _next_weekday(date(year, 9, 1), _MONDAY),  # Labor Day
        thanksgiving,
        thanksgiving + ONE_DAY,
    }


def christmas_holidays(year: int, listed: list[str]) -> set[date]:
    """For one that falls on a weekend, the nearest free weekday stands in: the earlier of a tie."""
    days = [date(year, 12, day) for day in (24, 25) if f"12-{day}" in listed]
    holidays = {day for day in days if day.weekday() < _SATURDAY}
    for day in sorted(set(days) - holidays):
        nearest = (day + timedelta(shift) for shift in (-1, 1, -2, 2))
        holidays.add(next(each for each in nearest if each.weekday() < _SATURDAY and each not in holidays))
    return holidays


def is_business_day(day: date, holidays: str) -> bool:
    listed, text = holidays.split(","), day.isoformat()
    if day.weekday() >= _SATURDAY or text in listed or text[5:] in listed:
        return False
    if day.month == 12 and CHRISTMAS in listed and day in christmas_holidays(day.year, listed):
        return False
    stands_for = [day]
    if OBSERVED in listed and day.weekday() in (_FRIDAY, _MONDAY):
        stands_for.append(day + ONE_DAY if day.weekday() == _FRIDAY else day - ONE_DAY)
    return not (STANDARD in listed and any(each in standard_holidays(each.year) for each in stands_for))


def is_banking_day(day: date) -> bool:
    """The Federal Reserve closes on the Monday after a Sunday holiday, but not before a Saturday one."""
    year = day.year
    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 11, 11), date(year, 12, 25)]
    fixed += [date(year, 6, 19)] * (year >= 2021)
    # Martin Luther King Jr. Day, Washington's Birthday, Memorial Day, Labor Day and Columbus Day.
    mondays = [
        _next_weekday(date(year, *first), _MONDAY) for first in ((1, 15), (2, 15), (5, 25), (9, 1), (10, 8))
    ]
    closed = {*fixed, *mondays, _next_weekday(date(year, 11, 22), _THURSDAY)}
    return (
        day.weekday() < _SATURDAY
        and day not in closed
        and not (day.weekday() == _MONDAY and day - ONE_DAY in fixed)
    )


def due(invoiced: date, count: int, holidays: str = ERCOT_HOLIDAYS) -> date:
    """When a party pays (§9.7.1): so many banking days on, or the next that is a Business Day too."""
    day, banking_days = invoiced, 0
    while banking_days < count or not (is_banking_day(day) and is_business_day(day, holidays)):
        day += ONE_DAY
        banking_days += is_banking_day(day)
    return day


def payout(paid: date, holidays: str = ERCOT_HOLIDAYS) -> date:
    """When ERCOT pays out (§9.7.2): the first day after that is both a banking day and a Business Day."""
    return due(paid, 1, holidays)


def business_day_from(day: date, holidays: str) -> date:
    """The day itself if it is a Business Day, else the next one."""
    while not is_business_day(day, holidays):
        day += ONE_DAY
    return day


def business_days_after(day: date, count: int, holidays: str) -> date:
    for _ in range(count):
        day = business_day_from(day + ONE_DAY, holidays)
    return day


def _next_weekday(day: date, weekday: int) -> date:
    return day + timedelta((weekday - day.weekday()) % 7)
