"""The kinds of parameter, and the calendar settings that every rulebook has."""

from collections.abc import Callable
from typing import Any

from ledger.business_days import DEFAULT_HOLIDAYS, parse_holidays
from ledger.decimals import number_text, parse_fraction
from ledger.engine.rulebook import Parameter
from ledger.errors import quoted

MOST_DAYS = 3650


def flag(value: Any) -> bool:
    word = str(value).lower() if isinstance(value, str | bool) else ""
    if word not in ("true", "false"):
        raise ValueError(f"{quoted(value)} is not true or false")
    return word == "true"


def quantity(value: Any) -> str:
    number = parse_fraction(value if isinstance(value, int | list | dict) else str(value))
    if number < 0:
        raise ValueError(f"{quoted(value)} may not be negative")
    return number_text(number)


def days(value: Any) -> str:
    text = quantity(value)
    if not (text.isdigit() and 0 < int(text) <= MOST_DAYS):
        raise ValueError(f"{quoted(value)} is not a whole number of days from 1 to {MOST_DAYS}")
    return text


def one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if value not in choices:
            raise ValueError(f"{quoted(value)} is not one of {', '.join(choices)}")
        return str(value)

    return parse


CALENDAR = (
    Parameter("initial_days", "5", "Days from the operating day to its initial statement.", days),
    Parameter("final_days", "55", "Days to the final statement.", days),
    Parameter("true_up_days", "180", "Days to the true-up statement.", days),
    Parameter(
        "holidays",
        DEFAULT_HOLIDAYS,
        "Weekdays that are no Business Day: YYYY-MM-DD, MM-DD for every year, and `standard` for "
        "New Year's Day, Martin Luther King Jr. Day, Memorial Day, Independence Day, Labor Day, "
        "Thanksgiving and the day after.",
        parse_holidays,
    ),
)
