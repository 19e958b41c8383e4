"""The ways in which reading stops: at a cell, at a file, or for the whole import."""

from typing import Self

from ledger.errors import BadFile, Fault


class BadCell(Exception):
    """A row that cannot be read. The rows after it can, unless they are `ambiguous` alike."""

    def __init__(self, field: str, cause: str, ambiguous: bool = False) -> None:
        super().__init__(cause)
        self.field = field
        self.cause = cause
        self.ambiguous = ambiguous


class Unreadable(BadFile):
    """A file that cannot be read. The others in its folder or archive can."""

    def __init__(self, file: str, cause: str, line: int = 0, field: str = "") -> None:
        super().__init__([Fault(file, line, field, cause)])

    @classmethod
    def of(cls, faults: list[Fault]) -> Self:
        refusal = cls("", "")
        BadFile.__init__(refusal, faults)
        return refusal

    def with_faults_of(self, others: "list[Unreadable]") -> Self:
        BadFile.__init__(self, [*self.faults, *(fault for each in others for fault in each.faults)])
        return self


class NotData(Unreadable):
    """A file or sheet that holds nothing to import: left out, with a note, where others do."""


def fatal(file: str, cause: str, line: int = 0) -> BadFile:
    """A limit passed or an archive damaged, which not even `--skip-bad` reads past."""
    return BadFile([Fault(file, line, "", cause)])


def too_large(file: str, what: str, limit_bytes: int) -> BadFile:
    return fatal(file, f"is over the limit of {limit_bytes >> 20:,} MB for {what}: split it")
