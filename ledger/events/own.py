"""The events that only the ledger writes into a day's log."""

from typing import Any, Literal, get_args

from ledger.events.fields import Data, Flag, Identifier, Integer, Name, Time

SOURCE = "trueup:ledger"

StatementKind = Literal["day-ahead", "initial", "final", "true-up", "resettlement"]
STATEMENT_KINDS: tuple[StatementKind, ...] = get_args(StatementKind)


class RunRequested(Data):
    """Settles what has changed in the entries before it."""

    TYPE = "run.requested"
    TITLE = "Settlement run"
    PUBLIC = True

    rulebook: Name
    version: Integer
    parameters: dict[str, str | bool]


class StatementRequested(Data):
    """Issues a statement on the entries before it whose `time` is not after `as_of`."""

    TYPE = "statement.requested"
    TITLE = "Statement issued"
    PUBLIC = True

    kind: StatementKind
    as_of: Time
    allow_missing: Flag
    rulebook: Name
    version: Integer
    parameters: dict[str, str | bool]


class FactsCarried(Data):
    """A read or energy price of the day before, cut to its last twelve intervals, for start-up costs."""

    TYPE = "facts.carried"
    TITLE = "Carried over midnight"

    event: dict[str, Any]


class ImportRecorded(Data):
    """The entries from `first` to `last` came from this file, in the import with this number."""

    TYPE = "import.recorded"
    TITLE = "Import"
    SETTLES = False

    number: Integer
    file: Identifier
    sha256: Name | None = None
    joined: Flag = False  # Some of its values were added up with another file's.
    first: Integer
    last: Integer
