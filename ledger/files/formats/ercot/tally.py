"""Adds up the bids, blocks or sub-types that make one series, counting each only once."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.calendar import operating_day
from ledger.decimals import EXACT
from ledger.errors import Fault, quoted
from ledger.events import Draft
from ledger.files.faults import BadCell
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import Subject, plain_text

# A day of the whole market has fewer. What is held past this is stored before the next file.
_PARTS_HELD = 1_000_000
_SERIES_AT_ONCE = 5000


def put(
    job: Job, subject: Subject, day: date, values: list[str | None], at: tuple[str, int]
) -> Iterator[Fault]:
    """Give the import a series that was made from the file and line `at`."""
    job.series.begin_table(at[0])
    try:
        job.series.put(subject, day, values, at[1])
    except BadCell as bad:
        yield Fault(*at, bad.field, bad.cause)


class _Sum:
    __slots__ = ("at", "parts")

    def __init__(self, at: tuple[str, int]) -> None:
        self.at = at
        # By period and part, the value and its file.
        self.parts: dict[tuple[int, str], tuple[str, str]] = {}


class Tally:
    """One for an import, so that a series may be spread over pages or files.

    With `whole_days`, a period for which a series has no part is 0, and so replaces what the ledger had.
    """

    def __init__(self, job: Job, whole_days: bool = False) -> None:
        self._job = job
        self._blank = "0" if whole_days else None
        self._file = ""
        self._held = 0
        self._series: dict[tuple[Subject, date], _Sum] = {}

    def begin(self, file: str) -> Iterator[Draft | Fault]:
        if self._held > _PARTS_HELD:
            yield from self.flush()
        self._file = file

    def add(
        self, subject: Subject, day: date, period: int, part: str, value: str, line: int, blocks: bool = False
    ) -> None:
        """With `blocks`, a part is a bid, which one file may list again with other MW."""
        series = self._series.get((subject, day))
        if series is None:
            series = self._series[subject, day] = _Sum((self._file, line))
        said = value, self._file
        first = series.parts.setdefault((period, part), said)
        if first is said:
            self._held += 1
        elif first[0] == value:
            self._job.leave_out("rows that repeat an earlier one", f"line {line} of {self._file}")
        elif blocks and first[1] == self._file:
            self.add(subject, day, period, f"{part}\t{value}", value, line)
        else:
            where = "above" if first[1] == self._file else f"in {first[1]}"
            about = f"{quoted(part)} of {subject.fact} on {day}, period {period}"
            raise BadCell("", f"conflict: {about}, is {value} here but {first[0]} {where}")

    def flush(self) -> Iterator[Draft | Fault]:
        # In an order of their own, so that their ids do not rest on the order of the rows.
        keys = sorted(self._series, key=lambda key: (key[1], key[0].fact))
        for count, (subject, day) in enumerate(keys, 1):
            series, calendar = self._series.pop((subject, day)), operating_day(day)
            sums: dict[int, str] = {}
            for (period, _), (value, _) in series.parts.items():
                before = sums.get(period)
                sums[period] = plain_text(EXACT.add(Decimal(before), Decimal(value))) if before else value
            periods = range(1, (calendar.hours if subject.hourly else calendar.intervals) + 1)
            yield from put(
                self._job, subject, day, [sums.get(each, self._blank) for each in periods], series.at
            )
            if count % _SERIES_AT_ONCE == 0 or count == len(keys):
                yield from self._job.series.end_file()
                self._job.series.begin_file()
        self._held = 0
