"""Finds what each column of a header means, whatever its spelling."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ledger.errors import Refusal, quoted
from ledger.files import limits
from ledger.files.tables.cells import clean, plain, word
from ledger.files.tables.vocabulary import MEANINGS, ROLES, UNITS, role_of

IGNORE = "ignore"
# Two of these in one header leave it open which holds the values.
_VALUES = ("price", "corrected", "quantity", "amount")
# What says how to read a row's times, whichever report it is of.
_OF_TIME = ("time_zone", "length", "last_day")
_PLACES_IN_TIME = ("day", "start", "end", "time", "hour", "interval", "charge")
_ENDS = ("start", "begin", "from", "end", "to", "stop")
_FIT_OF_A_DAY = 10
_TOLD = " → "
_REMARK = re.compile(r"[(\[][^()\[\]]*[)\]]$")
# A remark that changes the unit or the clock cannot be dropped.
_WEIGHTY = re.compile(r"(?i)kw|gw|\bwh|cent|¢|utc|gmt|000|e[sdp]?t\b|\b[mp][sdp]?t\b|\bcst|begin|start|[€£]")
_PERIOD = re.compile(
    r"(?i)(?:(he|hour[ _]?ending|hour|hr|h|interval|int|i)[ _]?)?"
    r"(\d{1,3}(?:\.0|:\d\d(?::00)?(?: ?[ap]m)?)?[ _]?(?:\*|dst|[abx])?)",
    re.ASCII,
)


class Column(NamedTuple):
    place: int
    # With what `--column` said of it, as in `Flow Date → day`.
    title: str

    @property
    def word(self) -> str:
        return word(self.title.rpartition(_TOLD)[2])

    @property
    def unit(self) -> str | None:
        return next((unit for unit in UNITS if self.word.endswith(unit)), None)

    @property
    def is_utc(self) -> bool:
        """Its own title still says so once `--column` has said that it is a start or an end."""
        return self.word.endswith("utc") or (
            _TOLD in self.title and bool(re.search("(?i)utc|gmt", self.title))
        )

    @property
    def is_of_hours(self) -> bool:
        return word(self.title).startswith(("hour", "hb", "hr"))

    @property
    def remark(self) -> str:
        """What its title says in brackets, unless that is a part of a known title."""
        found = _REMARK.search(self.title)
        return found[0][1:-1] if found and not role_of(self.word) else ""


class PeriodColumn(NamedTuple):
    """A column of a wide table: `HE7` has the prefix `he` and the text `7`."""

    column: Column
    prefix: str
    text: str


class Header:
    """`told` is what the user said of columns, by `cells.word`."""

    def __init__(self, cells: Sequence[str], told: Mapping[str, str] | None = None) -> None:
        self.titles = [clean(cell) for cell in cells[: limits.COLUMNS]]
        self.roles: dict[str, Column] = {}
        self.periods: list[PeriodColumn] = []
        # Each role that two columns claim alike.
        self.doubled: dict[str, tuple[str, str]] = {}
        # The role of every column that has one, by place, whether or not a better column took it.
        self.claims: dict[int, str] = {}
        self.told: dict[int, str] = {}
        self._ranks: dict[str, int] = {}
        for place, title in enumerate(self.titles):
            column = Column(place, title[:60])
            if meaning := told and told.get(word(title[:60]) or f"column{place + 1}"):
                self.told[place] = meaning
                column = Column(place, f"{column.title}{_TOLD}{meaning}")
                if found := role_of(column.word):
                    self._claim(column, found[0], -1)
                elif meaning != IGNORE:
                    self._claim(column, meaning, -1)
            elif period := _PERIOD.fullmatch(plain(column.title)):
                self.periods.append(PeriodColumn(column, word(period[1] or ""), period[2]))
            elif (name := _known_word(column.title)) and self.knows(name):
                self._claim(column, *(role_of(name) or ("", 0)))
        # Only beside a sink is a source a place.
        if "source" in self and "sink" in self:
            self.roles.setdefault("location", self["source"])

    def knows(self, name: str) -> bool:
        """Whether a title of the vocabulary counts."""
        return True

    def _claim(self, column: Column, role: str, rank: int) -> None:
        self.claims[column.place] = role
        best = self._ranks.get(role)
        if best is not None and (best == rank or (role in _VALUES and max(best, rank) < len(ROLES))):
            self.doubled[role] = (self.roles[role].title, column.title)
        if best is None or rank < best:
            self.roles[role], self._ranks[role] = column, rank

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __getitem__(self, role: str) -> Column:
        return self.roles[role]

    def has_any(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)

    def column(self, *titles: str) -> Column | None:
        """The column with one of these titles, whatever its case, spacing or punctuation."""
        return next(filter(None, (self._by_word.get(word(title)) for title in titles)), None)

    def has_titles(self, *titles: str) -> bool:
        return all(word(title) in self._by_word for title in titles)

    def assign(self, roles: Mapping[str, str]) -> None:
        """Give a report's columns their roles, by title, in place of those that their words suggest."""
        assigned = {role: column for role, title in roles.items() if (column := self.column(title))}
        kept = (role for role in _OF_TIME if role in self and self[role] not in assigned.values())
        self.roles = {role: self[role] for role in kept} | assigned
        self.doubled = {}

    def take_dates_as_times(self, has_times: Callable[[Column], bool]) -> None:
        """`Start Date` and `End Date` are a period's ends where nothing else is, and they hold times."""
        timed = self.has_any("hour", "interval", "start", "end", "time") or len(self.periods) > 3
        for date, end in (("day", "start"), ("last_day", "end")):
            if not timed and date in self and self[date].word.startswith(_ENDS) and has_times(self[date]):
                self.roles[end] = self.roles.pop(date)

    @cached_property
    def _by_word(self) -> dict[str, Column]:
        return {
            word(title): Column(place, title[:60])
            for place, title in enumerate(self.titles)
            if self.told.get(place) != IGNORE
        }

    @property
    def certain(self) -> bool:
        """A row of labels and their values, such as `Day, 2025-07-15, QSE, ALAMO`, is no header."""
        periods = {each.column.place for each in self.periods}
        figures = any(title[:1].isdigit() for place, title in enumerate(self.titles) if place not in periods)
        return self.fit >= _FIT_OF_A_DAY + 3 and not figures and self.has_any(*_PLACES_IN_TIME, "location")

    @property
    def fit(self) -> int:
        """How like a header the row is. Data may hold a header's word, such as `NORTH`, but not `day`."""
        anchored = self.has_any("day", "start", "end", "time", "meter", "charge")
        return len(self.roles) + _FIT_OF_A_DAY * anchored + 3 * (anchored and len(self.periods) > 3)


def meanings_told(columns: Mapping[str, str] | None) -> dict[str, str]:
    """The user's `--column` pairs, checked, by each title's `cells.word`."""
    told = {}
    for title, meaning in (columns or {}).items():
        name = meaning.strip().lower().replace(" ", "_")
        if name not in (IGNORE, *MEANINGS) and not role_of(word(name)):
            choices = ", ".join((IGNORE, *MEANINGS))
            raise Refusal(f"--column {quoted(title)}: {quoted(meaning)} is not one of {choices}")
        told[word(title.partition(_TOLD)[0][:60])] = name
    return told


def has_weighty_remark(title: str) -> bool:
    """Whether it would be a known title, but for a unit or a clock in brackets."""
    remark = _REMARK.search(title)
    return bool(remark and not _known_word(title) and word(title[: remark.start()]) in ROLES)


def _known_word(title: str) -> str | None:
    if role_of(word(title)):
        return word(title)
    remark = _REMARK.search(title)
    if remark and not _WEIGHTY.search(remark[0]) and word(title[: remark.start()]) in ROLES:
        return word(title[: remark.start()])
    return None
