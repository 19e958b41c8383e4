"""An inbox's settings: for each pattern of names, a TOML table of options for the files that it fits."""

import os
import re
import tomllib
from collections.abc import Mapping
from datetime import date
from fnmatch import fnmatchcase
from hashlib import sha256
from typing import Any, NamedTuple

from ledger.calendar import parse_day
from ledger.errors import Refusal, quoted
from ledger.events.own import STATEMENT_KINDS
from ledger.files.options import ReadOptions, TableKeywords, parse_columns
from ledger.names import nearest

FILE_NAME = "inbox.toml"
MODIFIED = "modified"  # As a `time`: the file's own.
MOST_BYTES = 1 << 20
BILL_KINDS = (*STATEMENT_KINDS, "invoice")

_TEXTS = (
    "qse", "location", "meter", "map", "layout", "encoding", "dates", "decimal", "hours", "time",
    "party", "kind", "dated", "tolerance", "part",
)  # fmt: skip
_FLAGS = ("board-approved", "ignore-titles", "ignore", "together", "premises")
_LISTS = ("column", "reference")
_OF_TABLES = tuple(TableKeywords.__annotations__)
_OF_IMPORTS = tuple(each for each in ReadOptions.__dataclass_fields__ if each != "time_assumed")
_OF_BILLS = (*_OF_TABLES, "reference", "party", "kind", "dated", "tolerance")


class Options(NamedTuple):
    """One file's, by the names of the Python API's keywords."""

    given: Mapping[str, Any]

    def for_import(self) -> dict[str, Any]:
        return self._only(_OF_IMPORTS)

    def for_bill(self) -> dict[str, Any]:
        return self._only(_OF_BILLS)

    def for_premises(self) -> dict[str, Any]:
        return self._only((*_OF_TABLES, "part", "time"))

    def digest(self) -> str:
        """The same content under other options, such as another meter, is another file."""
        return sha256(repr(sorted(self.given.items())).encode()).hexdigest()[:8] if self.given else ""

    def _only(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name in names}


class Settings:
    """With no `path`, those in the folder, if it has any."""

    def __init__(self, folder: str, path: str | None) -> None:
        self.path = path or os.path.join(folder, FILE_NAME)
        self._tables: dict[str, dict[str, Any]] = {}
        # The settings and the maps that they name, which are no input.
        self.own_files = {os.path.realpath(self.path)}
        if path or os.path.lexists(self.path):
            for pattern, table in self._load().items():
                try:
                    self._tables[pattern] = self._read(table, pattern)
                except Refusal as refusal:
                    raise Refusal(f"{self.path}, {quoted(pattern)}: {refusal}") from None

    def of(self, name: str) -> Options:
        """Every table that fits counts, a later one over an earlier."""
        given: dict[str, Any] = {}
        name = name.lower()
        for pattern, table in self._tables.items():
            wanted = pattern.lower().replace("\\", "/")
            if fnmatchcase(name, wanted) or fnmatchcase(name.rpartition("/")[2], wanted):
                columns = given.get("columns", {}) | table.get("columns", {})
                given |= table | ({"columns": columns} if columns else {})
        return Options({name: value for name, value in given.items() if value is not False})

    def _load(self) -> dict[str, Any]:
        try:
            with open(self.path, "rb") as file:
                if len(content := file.read(MOST_BYTES + 1)) > MOST_BYTES:
                    raise Refusal(f"{self.path}: is over the limit of 1 MB for settings")
            # Notepad may write either mark.
            is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
            return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"), parse_float=str)
        except OSError as error:
            raise Refusal(f"{self.path}: {error.strerror}") from None
        except UnicodeError:
            raise Refusal(f"{self.path}: is not UTF-8 text") from None
        except (ValueError, RecursionError) as error:
            hint = 'a pattern goes in quotes, as in ["usage-*.csv"], and a path with \\ in single quotes'
            raise Refusal(f"{self.path}: is not TOML: {error}; {hint}") from None

    def _read(self, table: object, pattern: str) -> dict[str, Any]:
        if not isinstance(table, dict):
            raise Refusal('an option goes under a pattern of names, such as ["*"] for every file')
        given: dict[str, Any] = {}
        for key, value in table.items():
            if isinstance(value, dict):
                raise Refusal(f'a pattern with a dot goes in quotes, as in ["{pattern}.{key}"]')
            name = key.replace("_", "-")
            given[name.replace("-", "_")] = _value(name, value)
        if "column" in given:
            given["columns"] = parse_columns(given.pop("column"))
        if "map" in given:
            given["map"] = self._beside(given["map"])
            self.own_files.add(given["map"])
        if "reference" in given:
            given["reference"] = list(map(self._beside, given["reference"]))
        _check(given)
        return given

    def _beside(self, path: str) -> str:
        return os.path.realpath(os.path.join(os.path.dirname(self.path), path))


def _value(name: str, value: object) -> object:
    if name in _FLAGS:
        if not isinstance(value, bool):
            raise Refusal(f"{name} is true or false")
        return value
    if name in _LISTS:
        texts = value if isinstance(value, list) else [value]
        if not all(isinstance(each, str) and each and "\0" not in each for each in texts):
            raise Refusal(f"{name} is a text in quotes, or a list of them")
        return texts
    if name not in _TEXTS:
        near = nearest(name, known := sorted((*_TEXTS, *_FLAGS, *_LISTS)))
        hint = f"did you mean {near}?" if near else f"they are {', '.join(known)}"
        raise Refusal(f"{quoted(name)} is no option; {hint}")
    if isinstance(value, date) and name in ("time", "dated"):
        return value.isoformat()
    if type(value) is int and name == "tolerance":
        return str(value)
    if not isinstance(value, str) or not value or "\0" in value:
        raise Refusal(f"{name} is a text in quotes")
    return value


def _check(given: dict[str, Any]) -> None:
    """Now, and not on the morning when a file first fits the pattern."""
    reading = Options(given).for_import()
    if reading.get("time") == MODIFIED:
        del reading["time"]
    ReadOptions(**reading)
    if given.get("kind", "initial") not in BILL_KINDS:
        raise Refusal(f"kind is one of {', '.join(BILL_KINDS)}")
    if not re.fullmatch(r"\d+\.?\d*|\.\d+", given.get("tolerance", "0"), re.ASCII):
        raise Refusal("tolerance is dollars, such as 0.01")
    if "dated" in given:
        try:
            parse_day(given["dated"])
        except ValueError as error:
            raise Refusal(f"dated: {error}") from None
