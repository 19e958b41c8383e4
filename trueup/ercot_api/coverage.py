"""What some downloads hold of what was asked for, and what they lack."""

import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ledger.calendar import each_day, operating_day, periods_text
from ledger.errors import BadFile, Fault
from ledger.events import Draft
from ledger.events.common import HOURLY_PRICES
from ledger.files import ReadOptions, read_files
from ledger.files.containers.archives import BAD_ZIP
from ledger.files.findings import Findings
from ledger.names import folded
from trueup.ercot_api.products import LOAD_RESOURCES, Product
from trueup.ercot_api.service import Span

NO_MAP = "Left out the awards of load resources, which name no QSE: give a --map of meter,qse."
_TROUBLES_SHOWN = 3


class Missing(NamedTuple):
    """What ERCOT did not send. With no `location` it is so at all of them; with no `periods`, in any."""

    day: date
    report: str
    location: str
    periods: str
    detail: str


class Wanted(NamedTuple):
    """With no `locations`, all are wanted. `options` has the QSE."""

    locations: tuple[str, ...]
    options: ReadOptions
    # The ledger's own, whose spellings the readers take.
    names: Mapping[str, Iterable[str]]

    def spelt(self, location: str) -> str:
        """As it was asked for."""
        return next((each for each in self.locations if folded(each) == folded(location)), location)

    def points_of(self, data: dict[str, Any]) -> set[str]:
        return {self.spelt(data[end]) for end in ("location", "sink") if end in data}

    def takes(self, data: dict[str, Any], span: Span) -> bool:
        there = not self.locations or not self.points_of(data).isdisjoint(self.locations)
        return there and str(span[0]) <= data["day"] <= str(span[1])


def add_findings(found: Findings, more: Findings) -> None:
    """Each layout and note once, however many days repeat it."""
    found.layouts = list(dict.fromkeys(found.layouts + more.layouts))
    found.notes = list(dict.fromkeys(found.notes + more.notes))
    found.joined |= more.joined


@dataclass
class Coverage:
    """The drafts of one product's days. `troubles` are the reasons to doubt that they are all."""

    product: Product
    span: Span
    wanted: Wanted
    drafts: list[Draft] = field(default_factory=list)
    # Those that the drafts came from, and all that were read.
    files: list[Path] = field(default_factory=list)
    opened: list[Path] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)
    found: Findings = field(default_factory=Findings)
    _seen: set[str] = field(default_factory=set)
    _priced: dict[tuple[str, str], set[int]] = field(default_factory=lambda: defaultdict(set))

    def read(self, files: Sequence[Path]) -> None:
        """As `import` would, but only the days and points that are wanted. One fault leaves all these out."""
        self.opened += files
        reading, drafts = read_files(files, self.wanted.options, lambda: self.wanted.names), []
        try:
            for each in reading.drafts:
                if isinstance(each, Fault):
                    raise BadFile([each])
                # The readers know many files, and would take a reply that holds meter reads as readily.
                if not isinstance(each.event, dict) or each.event["type"] not in self.product.states:
                    raise BadFile([Fault(each.file, 0, "", f"is not ERCOT's {self.product.title}")])
                if self.wanted.takes(each.event["data"], self.span):
                    drafts.append((each, each.event["data"]))
        except BadFile as refusal:
            if refusal.faults[-1].cause.startswith("holds nothing") and len(refusal.faults) > 1:
                self._sort_out(map(str, refusal.faults[:-1]))
            else:
                self.troubles.append(str(refusal.faults[0]))
            return
        left_out = [note for note in reading.notes if note.startswith(tuple(f"Left out {f}" for f in files))]
        self._sort_out(note.removeprefix("Left out ") for note in left_out)
        for draft, data in drafts:
            self.drafts.append(draft)
            self._seen |= self.wanted.points_of(data)
            if self.product.prices and "prices" in data:
                prices = enumerate(data["prices"], data.get("first", 1))
                periods = self._priced[data["kind"], self.wanted.spelt(data["location"])]
                periods.update(period for period, price in prices if price is not None)
        if drafts:
            self.files += files
            reading.found.notes = [note for note in reading.notes if note not in left_out]
            add_findings(self.found, reading.found)

    def _sort_out(self, left_out: Iterable[str]) -> None:
        """A table that we came for and cannot read is missing. ERCOT may have changed its columns."""
        tables = [table.member for table in self.product.tables]
        for fault in left_out:
            if LOAD_RESOURCES.member in fault and not self.wanted.options.map:
                self.found.notes.append(NO_MAP)
            elif "but no rows" not in fault and (".zip/60d_" not in fault or any(t in fault for t in tables)):
                self.troubles.append(fault)

    def add(self, other: "Coverage") -> None:
        """Prices from another source, which may have those that this one lacks."""
        self.drafts += other.drafts
        self.files += other.files
        self.troubles += other.troubles
        add_findings(self.found, other.found)
        for series, periods in other._priced.items():
            self._priced[series] |= periods

    def missing(self) -> list[Missing]:
        title, troubles = self.product.title, "; ".join([*dict.fromkeys(self.troubles)][:_TROUBLES_SHOWN])
        if self.product.prices and (holes := self._holes()):
            return [
                Missing(self.span[0], title, location, periods, troubles or "ERCOT has no price for these")
                for location, periods in holes.items()
            ]
        is_awards = "dam.awarded" in self.product.states
        if is_awards and not self.drafts and not troubles:
            whose = f" of {self.wanted.options.qse}" if self.wanted.options.qse else ""
            troubles = f"ERCOT has no awards{whose}{' at these points' * bool(self.wanted.locations)}"
        missing = [Missing(day, title, "", "", troubles) for day in each_day(*self.span) if troubles]
        if is_awards and self.drafts:
            unseen = (each for each in self.wanted.locations if each not in self._seen)
            missing += (Missing(self.span[0], title, each, "", "no row names this point") for each in unseen)
        return missing

    def _holes(self) -> dict[str, str]:
        """The periods with no price, by location; under no location where all lack the same."""
        day, kind = self.span[0], self.product.prices
        count = operating_day(day).hours if kind in HOURLY_PRICES else operating_day(day).intervals
        named = self.wanted.locations or self.product.services_on(day)
        # A load zone has two real-time prices, and either can have a hole.
        series = {(kind, location): set[int]() for location in named} | self._priced
        holes: dict[str, set[int]] = defaultdict(set)
        for (_, location), periods in (series or {(kind, ""): set()}).items():
            holes[location] |= set(range(1, count + 1)) - periods
        texts = {location: periods_text(sorted(holes[location])) for location in sorted(holes)}
        if not self.wanted.locations and len(set(texts.values())) == 1:
            texts = {"": texts.popitem()[1]}
        return {location: text for location, text in texts.items() if text}


def member_names(download: Path) -> list[str]:
    """Of the files within a zip of zips. Reading it will name any damage."""
    names = []
    try:
        with zipfile.ZipFile(download) as outer:
            for name in outer.namelist():
                with outer.open(name) as stream, zipfile.ZipFile(stream) as inner:
                    names += inner.namelist()
    except (*BAD_ZIP, RuntimeError):
        pass
    return names
