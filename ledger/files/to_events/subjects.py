"""What a series of values is about: which event it makes, and which fact it states."""

from decimal import Context, Decimal
from typing import NamedTuple

from ledger.calendar import Instant
from ledger.files.findings import Naming

EXACT = Context(prec=200)

Fields = tuple[tuple[str, str | bool], ...]


class Subject(NamedTuple):
    type: str
    # The fact, in words, that the values state for each period.
    fact: str
    data: Fields
    # The field of `data` that takes the values. Empty for an event that has no list.
    field: str
    # When the file says that the fact was stated. None leaves it to `--time`, or the moment of import.
    time: Instant | None = None
    # Two values that differ in rank are no conflict: the ledger knows which wins.
    rank: str = ""
    hourly: bool = False
    # That of the file's values, or None for values that are stored as they are.
    unit: str | None = None
    # Whether the file gives the meter or the deal no name, so that two such may be one or two.
    unnamed: bool = False
    # Of a spreadsheet's award or trade, whose name is then the first of `data`.
    deal: Naming = ""
    # The field of `data` that names a trade's counterparty, which is settled only if the ledger settles it.
    other_side: str = ""
    # Whose a meter is, where its sheet has such a column. It is no part of the read's event.
    client: str | None = None


def plain_text(number: Decimal) -> str:
    return f"{number.normalize(EXACT):f}" if number else "0"


def filled(**fields: str | None) -> Fields:
    return tuple([(name, value) for name, value in fields.items() if value])
