"""Business Days (Nodal Protocols §2.1, §9.5), under a list of holidays."""

from datetime import date, timedelta
from typing import Any

from ledger.calendar import ONE_DAY, parse_day
from ledger.errors import quoted

STANDARD = "standard"
DEFAULT_HOLIDAYS = f"12-24,12-25,{STANDARD}"
MOST_HOLIDAYS = 300
_MONDAY, _THURSDAY, _SATURDAY = 0, 3, 5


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


def is_business_day(day: date, holidays: str) -> bool:
    listed, text = holidays.split(","), day.isoformat()
    if day.weekday() >= _SATURDAY or text in listed or text[5:] in listed:
        return False
    return not (STANDARD in listed and day in standard_holidays(day.year))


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
