"""What the day-ahead disclosures share: their hours, their prices, and adding up their rows."""

from collections.abc import Callable
from datetime import date
from functools import cache

from ledger.calendar import operating_day
from ledger.errors import Fault
from ledger.files.faults import BadCell
from ledger.files.formats.ercot.report import Report, Titled
from ledger.files.formats.ercot.tally import Tally
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import PERIOD_ROLES, Cells, Label, row_period
from ledger.files.to_events.format import Drafts
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import Subject

_NONE = ("", "0")
PERIOD = {
    "day": Titled("the operating day", "Delivery Date"),
    "hour": Titled("the hour; the long day has 1 to 25", "Hour Ending"),
}
QSE = {"qse": Titled("the QSE; `--qse` picks one", "QSE Name|QSE")}


class DayAheadDisclosure(Report):
    reports = "NP3-966-ER"
    met_real_file = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.tally = Tally(job, whole_days=True)

    def read(self, grid: Grid) -> Drafts:
        yield from self.tally.begin(grid.name)
        yield from super().read(grid)

    def finish(self) -> Drafts:
        return self.tally.flush()

    def award_mw(self, row: list[str], column: Column) -> str | None:
        """None for a blank or 0. Most rows are bids that did not clear."""
        mw = None if row[column.place] in _NONE else self.grid.number(row, column)
        if mw and mw[0] == "-":
            raise BadCell(column.title, f"{mw} is negative, and ERCOT gives these MW as positive")
        return None if mw == "0" else mw

    def price_taker(self) -> Callable[[Subject, date, int, list[str], Column, int], None]:
        """Many rows repeat each price, so one is read again only where its text differs."""
        seen: dict[tuple[str, date, int], str] = {}

        def take(subject: Subject, day: date, hour: int, row: list[str], column: Column, line: int) -> None:
            if seen.get(key := (subject.fact, day, hour)) != (cell := row[column.place]):
                if (price := self.grid.number(row, column)) is not None:
                    self.job.series.add(subject, day, hour, True, price, line)
                seen[key] = cell

        return take

    def hour_reader(self) -> Callable[[list[str]], tuple[date, int]]:
        grid = self.grid

        def label(row: Cells) -> tuple[date, Label]:
            day, found = row_period(row, grid.order, None)
            if not isinstance(found, Label) or found.quarter:
                raise row.fault("hour", "is not an hour ending, from 1 to 24 (25 on the long day)")
            return day, found

        @cache
        def skips_hour_3(day: date) -> bool:
            """ERCOT's files do on the short day, but one that numbers on is plain to see."""
            hours, read = set(), grid.reader(PERIOD_ROLES, label)
            for each in grid.rows():
                try:
                    if not isinstance(each, Fault) and (found := read(each[1]))[0] == day:
                        hours.add(found[1].hour)
                except BadCell:
                    continue
            return 3 not in hours or 24 in hours

        def hour(row: Cells) -> tuple[date, int]:
            day, (ending, _, _, repeated) = label(row)
            hours, counted = operating_day(day).hours, self.job.options.hours
            if repeated and (hours, ending) != (25, 2):
                raise row.fault("hour", f"hour ending {ending} is flagged as repeated, but is not on {day}")
            if hours == 25 and (counted == "clock" or (repeated is not None and not counted)):
                ending += ending > 2 or bool(repeated)
            elif hours == 23 and (counted == "clock" or (not counted and skips_hour_3(day))):
                ending = 0 if ending == 3 else ending - (ending > 3)
            if not 1 <= ending <= hours:
                raise row.fault("hour", f"does not exist on {day}, which has {hours} hours")
            return day, ending

        return grid.reader(PERIOD_ROLES, hour)
