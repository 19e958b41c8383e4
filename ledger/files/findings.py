"""What reading an import's files finds, beside their events."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

# How a spreadsheet's award or trade got its name. Release 1 did not read a column that gives a `new id`.
Naming = Literal["", "no id", "id", "new id"]


@dataclass
class Extracts:
    """Of ERCOT's settlement extracts."""

    # The number of rows of each determinant.
    series: Counter[str] = field(default_factory=Counter)
    # The number of those set aside, by table, determinant and reason.
    misfits: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    # The day and fact of each `series.set_aside`, and each day's files by the `origin` that those have.
    set_aside: set[tuple[date, tuple[str, ...]]] = field(default_factory=set)
    origins: dict[date, dict[str, str]] = field(default_factory=dict)


@dataclass
class Findings:
    layouts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    extracts: Extracts = field(default_factory=Extracts)
    # The files whose values were added up with another's.
    joined: set[str] = field(default_factory=set)
    # By the id of its event.
    deals: dict[str, Naming] = field(default_factory=dict)
    # For each series of a disclosure that is all 0, the ids of others that came with it.
    zeros: dict[str, list[str]] = field(default_factory=dict)
    # The day, source and id of each event that has replaced one which these files repeat.
    winners: set[tuple[date, str, str]] = field(default_factory=set)
