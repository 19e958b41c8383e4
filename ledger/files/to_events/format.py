"""The one shape of every file format."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from ledger.errors import Fault
from ledger.events import Draft
from ledger.files.containers.forms import Form
from ledger.files.containers.source import Source
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import PERIOD_ROLES
from ledger.files.tables.unused_columns import account
from ledger.files.to_events.job import Job

Drafts = Iterable[Draft | Fault]
Sheet = tuple[list[str], list[Sequence[Any]]]


class Sure(IntEnum):
    """How well a file fits a format. The surest format reads it, and two that are equally sure refuse it."""

    NO = 0
    POSSIBLE = 1  # It has the columns that are needed, but none that only this format has.
    LIKELY = 2  # It has a column that marks this format.
    CERTAIN = 3  # It has a published report's own columns, name or root element.


class Sample(NamedTuple):
    """Made-up files, by name, that import together with these options."""

    files: Mapping[str, str | bytes]
    options: Mapping[str, Any] = {}


class Format:
    """A subclass with a `name`, in any module under `formats`, is found and read.

    One is made for each import, so it may keep what it has read until `finish`. It takes either tables,
    with `recognise` and `read`, or whole files, with `recognise_file` and `read_file`. It gives its values
    to `job.series`, which makes the events. It yields a Fault for each row that it cannot read, and raises
    `Unreadable` for a file.
    """

    name: ClassVar[str]  # For `--layout` and `trueup template`.
    title: ClassVar[str]  # As the import's report calls it.
    reports: ClassVar[str] = ""  # ERCOT's ids for it.
    # What each column that is read means, by its title or by its role in `tables.columns`.
    columns: ClassVar[Mapping[str, str]] = {}
    # A pattern for the `cells.word` of the report's other columns, which are known to change nothing.
    ignores: ClassVar[str] = ""
    becomes: ClassVar[str]
    needs: ClassVar[str] = ""  # The options that it cannot do without.
    met_real_file: ClassVar[bool]
    # Whether it is a look-up table for other formats, which `--reference` may give.
    is_reference: ClassVar[bool] = False

    def __init__(self, job: Job) -> None:
        self.job = job

    @classmethod
    def sample(cls) -> Sample:
        raise NotImplementedError

    @classmethod
    def template(cls, wide: bool = False) -> Sheet | None:
        """An example to fill in, for a format that people type."""
        return None

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        return Sure.NO

    def account(self, grid: Grid) -> None:
        """Before `read`: note each column and title row that is not read, or refuse the table for it."""
        account(grid, (*self.columns, *PERIOD_ROLES), self.ignores)

    def read(self, grid: Grid) -> Drafts:
        raise NotImplementedError

    @classmethod
    def recognise_file(cls, source: Source, form: Form) -> Sure:
        """By the file's name or `head`. Asked before the file is opened as tables."""
        return Sure.NO

    def read_file(self, source: Source, form: Form) -> Drafts:
        raise NotImplementedError

    def finish(self) -> Drafts:
        """Called after the import's last file, for what needs several of them."""
        return ()

    def titles_read(self) -> list[str]:
        """What the last table turned out to be."""
        return [self.title]
