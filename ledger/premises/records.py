"""What is said about premises, as plain records. Nothing here loads DuckDB or Arrow."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.ingest.imports import ImportReport

SOURCE = "trueup:premises"
WHOLE = "all"  # The one part of premises that are not shared out.
# What a registered premise's values can rest on, the best first.
BASES = ("read", "proxy_day", "same_weekday", "mean")


class Cut(NamedTuple):
    qse: str
    location: str
    tdsp: str
    loss_code: str


@dataclass
class Arrivals:
    """What became of the facts of one table in an import."""

    new: int = 0
    replacing: int = 0
    lost: int = 0  # To a fact that was stated later.
    repeats: int = 0


@dataclass
class PremisesReport:
    """What an import of premises did. `ledger` is what its cuts did there, unless `Premises` sent them."""

    layouts: dict[str, str] = field(default_factory=dict)  # By file.
    arrivals: dict[str, Arrivals] = field(default_factory=dict)  # By table: registry, reads, proxy_days.
    days: list[date] = field(default_factory=list)  # Those with a cut that was stated.
    meters: int = 0
    batch: int | None = None  # Its number among its part's imports. None if nothing was new.
    notes: list[str] = field(default_factory=list)
    ledger: ImportReport | None = None


class PremisesDay(NamedTuple):
    """One part's day. The five counts after `premises` add up to it. MWh are net of exports."""

    day: date
    part: str
    premises: int
    read: int
    proxy_day: int
    same_weekday: int
    mean: int
    missing: int
    unregistered: int
    mwh: Decimal | None
    estimated_percent: Decimal | None  # Of the load channel.


class PremiseVersion(NamedTuple):
    """Values that one premise has, or had, for a day. The lists are kWh by interval."""

    version: int
    state: str  # "in force", "replaced" or "not counted"
    basis: str  # One of BASES, or "missing".
    cut: Cut | None
    origin: str
    reason: str  # What replaced it, or why it does not count.
    load: list[Decimal] | None
    export: list[Decimal] | None


class Proof(NamedTuple):
    faults: list[str]
    notes: list[str]


def import_name(part: str, number: int) -> str:
    """Not "import 2", which is another of the ledger's imports, and one that `withdraw 2` would take."""
    return f"batch {number} of premises" + f", part {part}" * (part != WHOLE)


def first_of(days: list[date]) -> str:
    return str(days[0]) + f" and {len(days) - 1:,} later" * (len(days) > 1)
