"""Accounts for the words around a table: its title rows, its sheet's name, and remarks among its rows."""

import re
from collections.abc import Callable, Collection, Iterator

from ledger.files.faults import Unreadable
from ledger.files.options import ReadOptions
from ledger.files.tables.cells import plain, word
from ledger.files.tables.columns import Header
from ledger.files.tables.traps import DAY_AHEAD, REAL_TIME, ZONE_NAMES, has_words, spaced, title_trap
from ledger.files.tables.vocabulary import GENERATED
from ledger.files.tables.zones import is_market_zone
from ledger.names import folded

# `150 MW` is a plant's size and `$/MWh` a price's unit: neither is the unit of a quantity.
_UNIT = re.compile(r"(?i)(?<![\w/])(?<!per )([km]wh?)(?![a-z])")
_SIZE = re.compile(r"(?i)(?<![\d:/-])(?!1,?000\b|(?:19|20)\d\d\b)\b\d[\d.,]* ?[km]wh?\b")
_STAMP = re.compile(r"(?i)\d:\d\d(?::\d\d)? ?(?:[ap]m )?(?:utc|gmt|[ecmp][sdp]t)\b")
_LABELLED_ZONE = re.compile(r"(?i)\b(?:time ?zone|tz)\b[ :=]*([^\s,;()]+(?: (?:\w+ )?time)?)")
_ZONE = re.compile(rf"(?i)\b(?!(?-i:[Ee]st)\b)(?:{ZONE_NAMES})\b(?: ?[+-]\d\d?(?::?\d\d)?)?")
_LABELLED_UNIT = re.compile(r"(?i)\b(?:units?|uom) ?[:=]")
_SPELT_OUT = {"kilowatt hours?": "kWh", "megawatt hours?": "MWh", "kilowatts?": "kW", "megawatts?": "MW"}
_OUTPUT = r"generation|gen|output|production|injections?|surplus|energy (?:exported|generated)"
_NAMED = r" ?[:=#] ?'?([^\s,;]+)(?: ?$|[,;]| [^:]*:)"
_NAMES = {
    "qse": "qse",
    "meter": "meter(?: id| no| number)?|esi ?id",
    "location": "settlement point|load zone",
}


class Titles:
    """`given` collects what the words say for every row, by role, as if a column had said it."""

    def __init__(
        self,
        name: str,
        header: Header,
        used: Collection[str],
        options: ReadOptions,
        shown: Callable[[str], str],
    ) -> None:
        self.given: dict[str, str] = {}
        self._name = name
        self._header = header
        self._used = used
        self._options = options
        self._shown = shown

    def read(self, text: str, line: int, own: Collection[tuple[str, str]], late: bool = False) -> bool:
        """Whether it said anything. `own` are the roles and words that the table's columns give.

        Words that come `late`, when rows have been read, can only agree.
        """
        said, rest = self._statements(text)
        if what := title_trap(rest) or self._unplaced(rest, said):
            self._doubt(text, line, f"may say {what}")
        by_hour = "hour" in self._header and not self._header.has_any("interval", "quarter")
        own = [*own, *[("market", "day-ahead" if by_hour else "real-time")] * late]
        understood = False
        for role, value in (*said, *self._names(text, line)):
            others = {each for kind, each in (*own, *self.given.items()) if kind == role}
            if any(word(each) != word(value) for each in others):
                self._doubt(text, line, f"says {value}, but the table also says {min(others)}")
            elif not others and (late or role not in self._used):
                self._doubt(text, line, f"may give the {role.replace('_', ' ')} of the rows")
            else:
                self.given.setdefault(role, value)
                understood = True
        return understood

    def _names(self, text: str, line: int) -> Iterator[tuple[str, str]]:
        """Such as `Meter: M7`, where no column gives the meter."""
        for role, labels in _NAMES.items():
            found = re.search(rf"(?i)\b(?:{labels}){_NAMED}", plain(text[:500]))
            columns = ("meter", "resource") if role == "meter" else (role,)
            if found and role in self._used and not self._header.has_any(*columns):
                if not (option := getattr(self._options, role)):
                    yield role, found[1]
                elif folded(option) != folded(found[1]):
                    self._doubt(text, line, f"gives another {role} than --{role}")

    def _statements(self, text: str) -> tuple[list[tuple[str, str]], str]:
        """What is understood in the text, and the words that are left."""
        rest = plain(text[:500]).replace("_", " ") if "/" not in text else plain(text[:500])
        for words, unit in _SPELT_OUT.items():
            rest = re.sub(words.replace(" ", "[ -]?"), unit, rest, flags=re.IGNORECASE)
        rest = _STAMP.sub("", _SIZE.sub("", rest))
        said = []
        for pattern, group in ((_LABELLED_ZONE, 1), (_ZONE, 0)):
            zones = (found[group] for found in pattern.finditer(rest))
            said += [("time_zone", zone) for zone in zones if not is_market_zone(zone)]
            rest = pattern.sub("", rest)
        if "unit" in self._used:
            said += [("unit", unit) for unit in _UNIT.findall(rest)]
            rest = _UNIT.sub("", rest)
        if "price" in self._used:
            rest = re.sub(r"(?i)\b15[- ]?min\w*", "real-time", rest)
        markets = [each for each in (DAY_AHEAD, REAL_TIME) if has_words(each, spaced(rest))]
        if len(markets) == 1 and "market" in self._used:
            said.append(("market", "day-ahead" if markets == [DAY_AHEAD] else "real-time"))
        return said, rest

    def _unplaced(self, text: str, said: list[tuple[str, str]]) -> str | None:
        words, header = spaced(text), self._header
        if re.search(r"(?i)(?:/|per )kwh?\b", text) and "price" in self._used:
            return "the unit of the prices"
        has_unit = (
            "unit" in dict(said) or "unit" in header or ("quantity" in header and header["quantity"].unit)
        )
        if "unit" in self._used and _LABELLED_UNIT.search(text) and not has_unit:
            return "the unit"
        as_load = "quality" in self._used and not header.has_any("kind", "resource")
        if (
            as_load
            and has_words(_OUTPUT, words)
            and not any(GENERATED.fullmatch(each.word) for each in header.roles.values())
        ):
            return "that the reads are generation, which a column `kind` or `resource` must say"
        return None

    def _doubt(self, text: str, line: int, cause: str) -> None:
        if not self._options.ignore_titles:
            remedy = "change it, or give --ignore-titles if it changes nothing"
            raise Unreadable(self._name, f"{self._shown(text)} {cause}: {remedy}", line)
