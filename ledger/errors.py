"""Refusals: what the ledger declines to do, each under its own name."""

from collections.abc import Sequence
from typing import NamedTuple

FAULTS_SHOWN = 20


class Refusal(Exception):
    """A request that cannot be met. The message is written for the user, and nothing was stored."""


class InvalidEvent(Refusal):
    """One event that cannot be accepted."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.field = field
        self.cause = cause


class Conflict(InvalidEvent):
    """Other content under a known source and id."""


class Fault(NamedTuple):
    """One thing wrong with a file. Line 0 means the file as a whole."""

    file: str
    line: int
    field: str
    cause: str

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.line else self.file
        return printable(": ".join(part for part in (place, self.field, self.cause) if part))


class BadFile(Refusal):
    """A file with faults, none of which was stored."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        lines = [str(fault) for fault in faults[:FAULTS_SHOWN]]
        if len(faults) > FAULTS_SHOWN:
            lines.append(f"… and at least {len(faults) - FAULTS_SHOWN} more")
        super().__init__("\n".join(lines))
        self.faults = list(faults)


class NotFound(Refusal):
    """A day, statement, line or event that the ledger does not hold."""


class HasGaps(Refusal):
    """A statement asked for on a day that lacks inputs."""


class OutOfTurn(Refusal):
    """A statement that cannot follow the ones already issued."""


class Doubted(Refusal):
    """The ledger disagrees with its premises. The message is for its operator: it names their folder."""


class StoreError(Refusal):
    """A ledger file that cannot be opened, read or written."""


class Damaged(StoreError):
    """Stored data that is not what the ledger wrote."""


def printable(text: str) -> str:
    """With no control character, and no byte that could not be decoded."""
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text)


def quoted(value: object, width: int = 60) -> str:
    """A user's value for a message: short, on one line, with no control characters."""
    text = repr(value[: width + 1] if isinstance(value, str) else value)
    return text if len(text) <= width + 2 else text[:width] + "…"
