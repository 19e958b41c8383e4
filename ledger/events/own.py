"""The events that only the ledger writes into a day's log."""

from typing import Any, Literal, get_args

from ledger.events.fields import Data, Flag, Identifier, Integer, Name, Standing, Time

SOURCE = "trueup:ledger"
TABLE_SOURCE = "file"  # Of the events that are made from tables.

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
    """Events of another log that the day's rules read: standing facts, or the end of the day before."""

    TYPE = "facts.carried"
    TITLE = "Facts carried in"

    events: list[dict[str, Any]] | None = None
    through: Integer | None = None  # With standing facts: how long the standing log was.
    event: dict[str, Any] | None = None  # Releases 1 and 2 wrote an entry for each.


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


class StandingImportRecorded(Standing, ImportRecorded):
    """The same, of the standing log."""
