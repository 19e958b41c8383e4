"""What a bill states, whichever form it came in."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import hour_of
from ledger.decimals import exact_sum
from ledger.errors import Fault

STATEMENT_OF = {"DAM": "day-ahead", "RTM": "real-time"}
MARKET_OF = {statement: market for market, statement in STATEMENT_OF.items()}
# ERCOT's words for a run, in a statement's type or id or an extract's name.
_KINDS = {"RESETTLE": "resettlement", "TRUE": "true-up", "FINAL": "final", "INITIAL": "initial"}


class BilledLine(NamedTuple):
    """An empty name or period is one that the bill does not give: the amount is the sum over all of them."""

    day: date
    party: str
    charge: str
    location: str
    resource: str
    hour: int | None
    interval: int | None
    # None where the bill names the charge but states no full amount.
    amount: Decimal | None
    line: int = 0


class Account(NamedTuple):
    """Whose day a statement or an extract is, and which run of which market."""

    day: date
    party: str
    account_id: str = ""
    market: str = ""
    run: str = ""
    statement_id: str = ""
    dated: date | None = None
    # ERCOT's number for the run.
    channel: int | None = None

    @property
    def statement(self) -> str:
        return f"{self.run} {self.statement_id}".strip()

    @property
    def kind(self) -> str:
        """The ledger's word for this kind of statement, or nothing."""
        return statement_kind(self.market, self.run)


class Details(NamedTuple):
    """What a statement says of one charge as a whole. Each holds every distinct figure given, in order."""

    amounts: tuple[Decimal, ...]
    # The charge's amount on the statement before this one.
    earlier: tuple[Decimal, ...]
    # What this statement bills: the change since then.
    bill_amounts: tuple[Decimal, ...]


class Summary(NamedTuple):
    """The figures of a statement that sum it up. `details` has an entry for each `ChargeType`."""

    details: list[tuple[str, Details]]
    total: Decimal | None
    net: Decimal | None
    # The totals of the earlier statements, oldest first.
    history: list[Decimal]
    first_run: bool


class Figure(NamedTuple):
    """A day of one of ERCOT's determinants, by hour or by interval, under the keys that its header has."""

    keys: Mapping[str, str]
    hourly: bool
    values: Sequence[Decimal | None]


@dataclass
class Bill:
    """One statement, one party's day in an extract, or one table of lines."""

    name: str
    lines: list[BilledLine] = field(default_factory=list)
    # What only ERCOT's own files state: their one day and party, and each charge's total beside its periods.
    account: Account | None = None
    totals: dict[str, Decimal] = field(default_factory=dict)
    by_location: bool = False
    summary: Summary | None = None
    # Charges that could not be read. That matters only where the ledger would check them.
    unread: dict[str, Fault] = field(default_factory=dict)
    # ERCOT's own working, by determinant. Only an extract has it.
    figures: Callable[[str], Sequence[Figure]] | None = None
    # Whether it answers only for the charges that it holds, and not for the rest of their statement.
    partial: bool = False


def statement_kind(market: str, run: str) -> str:
    kind = next((kind for word, kind in _KINDS.items() if word in run.upper()), "")
    return "day-ahead" if "DAM" in f"{market} {run}".upper() and kind != "resettlement" else kind


def at_period(line: BilledLine, period: int, hourly: bool) -> BilledLine:
    return line._replace(hour=period) if hourly else line._replace(hour=hour_of(period), interval=period)


def billed_sum(lines: Iterable[BilledLine]) -> Decimal | None:
    amounts = [line.amount for line in lines if line.amount is not None]
    return exact_sum(amounts) if amounts else None
