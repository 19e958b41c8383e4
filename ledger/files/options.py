"""What a user tells the readers that a file does not say itself."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from typing import TypedDict

from ledger.calendar import Instant, instant, parse_moment
from ledger.errors import Refusal, quoted

CHOICES = {"dates": ("mdy", "dmy"), "decimal": ("point", "comma"), "hours": ("clock", "elapsed")}


class TableKeywords(TypedDict, total=False):
    """The fields of `ReadOptions` that settle what a table leaves open, as keywords that mypy checks."""

    encoding: str | None
    dates: str | None
    decimal: str | None
    hours: str | None
    columns: Mapping[str, str] | None
    ignore_titles: bool


class ReadKeywords(TableKeywords, total=False):
    """All the fields of `ReadOptions`."""

    time: str | datetime | None
    qse: str | None
    location: str | None
    meter: str | None
    map: str | PathLike[str] | None
    board_approved: bool
    layout: str | None
    reference: Sequence[str | PathLike[str]]
    time_assumed: bool


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """`time`, `qse`, `location` and `meter` fill in what a file lacks; they never overrule it."""

    time: str | datetime | None = None
    qse: str | None = None
    location: str | None = None
    meter: str | None = None
    # A table of `meter,qse,location`.
    map: str | PathLike[str] | None = None
    board_approved: bool = False
    encoding: str | None = None
    dates: str | None = None
    decimal: str | None = None
    hours: str | None = None
    # The name of the format, for a file that fits two.
    layout: str | None = None
    # What columns mean, by title: a role such as `day`, or `ignore`.
    columns: Mapping[str, str] | None = None
    # Files of look-up tables, which are read first and store nothing.
    reference: Sequence[str | PathLike[str]] = ()
    # Whether words around a table that are not understood, such as a title row's, are known to be harmless.
    ignore_titles: bool = False
    # Whether `time` only puts the file in its turn. It is then no evidence of what ERCOT knew on a date.
    time_assumed: bool = False

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise Refusal(f"--{name} is {' or '.join(choices)}, not {quoted(getattr(self, name))}")
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise Refusal(f"--encoding: {quoted(self.encoding)} is no encoding, such as cp1252") from None
        self.stated_at()

    @property
    def states_time(self) -> bool:
        return self.time is not None and not self.time_assumed

    def stated_at(self) -> Instant | None:
        if self.time is None:
            return None
        try:
            return instant(self.time) if isinstance(self.time, datetime) else parse_moment(self.time)
        except ValueError as error:
            raise Refusal(f"--time: {error}") from None


def parse_columns(pairs: Iterable[str]) -> dict[str, str]:
    """`ReadOptions.columns`, from texts such as `Flow Date=day`."""
    columns: dict[str, str] = {}
    for pair in pairs:
        title, _, meaning = (part.strip() for part in pair.rpartition("="))
        if not (title and meaning) or columns.setdefault(title, meaning) != meaning:
            raise Refusal(f'{quoted(pair)}: give each column once, as in "Flow Date=day"')
    return columns
