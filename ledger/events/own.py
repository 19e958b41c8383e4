"""The events that only the ledger writes into a day's log."""

from typing import Any, Literal, get_args

from pydantic import StrictInt

from ledger.events.fields import Data, Flag, Name, Time

SOURCE = "trueup:ledger"

StatementKind = Literal["initial", "final", "true-up", "resettlement"]
STATEMENT_KINDS: tuple[StatementKind, ...] = get_args(StatementKind)


class RunRequested(Data):
    """Settles what has changed in the entries before it."""

    TYPE = "run.requested"
    PUBLIC = True

    rulebook: Name
    version: StrictInt
    parameters: dict[str, str | bool]


class StatementRequested(Data):
    """Issues a statement on the entries before it whose `time` is not after `as_of`."""

    TYPE = "statement.requested"
    PUBLIC = True

    kind: StatementKind
    as_of: Time
    allow_missing: Flag
    rulebook: Name
    version: StrictInt
    parameters: dict[str, str | bool]


class FactsCarried(Data):
    """A read or energy price of the day before, cut to its last twelve intervals, for start-up costs."""

    TYPE = "facts.carried"

    event: dict[str, Any]
