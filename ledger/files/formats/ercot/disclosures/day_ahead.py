"""What the day-ahead disclosures share: their hours, their prices, and adding up their rows."""

from collections.abc import Callable
from datetime import date
from functools import cache

from ledger.calendar import operating_day
from ledger.files.batches.coded import Coded
from ledger.files.batches.scan import Scan
from ledger.files.faults import BadCell
from ledger.files.formats.ercot.report import Report, Titled
from ledger.files.formats.ercot.tally import Tally
from ledger.files.tables.columns import Column
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import PERIOD_ROLES, Cells, HourBasis, Label, row_period
from ledger.files.to_events.format import Drafts, Sure
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import Subject

PERIOD = {
    "day": Titled("the operating day", "Delivery Date", needed=False),
    "hour": Titled("the hour; the long day has 1 to 25", "Hour Ending", needed=False),
}
QSE = {"qse": Titled("the QSE; `--qse` picks one", "QSE Name|QSE")}


class DayAheadDisclosure(Report):
    reports = "NP3-966-ER"
    met_real_file = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.tally = Tally(job, whole_days=True)

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        """The gridstatus library gives each hour its start and end instead."""
        timed = grid.header.has_titles("Delivery Date", "Hour Ending") or grid.header.has_titles(
            "Interval Start"
        )
        return super().recognise(grid) if timed else Sure.NO

    def read(self, grid: Grid) -> Drafts:
        yield from self.tally.begin(grid.name)
        yield from super().read(grid)

    def finish(self) -> Drafts:
        return self.tally.flush()

    def mw(self, scan: Scan, column: Column) -> Coded:
        """A blank award is none, and is stated as 0 too, so that it replaces what an earlier file said."""
        return scan.apply(
            lambda cell: self.checked_mw(self.grid.number_in(cell, column) or "0", column),
            scan.column(column.place),
        )

    def checked_mw(self, mw: str, column: Column) -> str:
        if mw[0] == "-":
            raise BadCell(column.title, f"{mw} is negative, and ERCOT gives these MW as positive")
        return mw

    def take_prices(self, scan: Scan, subject: Coded, when: Coded, column: Column) -> None:
        """Many rows repeat each price."""
        add = self.job.series.add

        def take(subject: Subject, when: tuple[date, int], price: str | None, line: int) -> None:
            if price is not None:
                add(subject, *when, True, price, line)

        price = scan.apply(lambda cell: self.grid.number_in(cell, column), scan.column(column.place))
        scan.apply(take, subject, when, price, with_line=True)

    def hour_reader(self) -> Callable[[Scan], Coded]:
        """Gives each row's day and hour."""
        grid = self.grid

        def label(row: Cells) -> tuple[date, Label]:
            day, found = row_period(row, grid.order, 60)
            if not isinstance(found, Label) or found.quarter:
                raise row.fault("hour", "is not an hour ending, from 1 to 24 (25 on the long day)")
            return day, found

        @cache
        def skips_hour_3(day: date) -> bool:
            """ERCOT's files do on the short day, but one that numbers on is plain to see."""
            read, hours = grid.column_reader(PERIOD_ROLES, label), set[int]()
            for batch in grid.batches():
                hours.update(each[1].hour for each in read(Scan(batch)).values if each and each[0] == day)
            return 3 not in hours or 24 in hours

        def hour(row: Cells) -> tuple[date, int]:
            day, (ending, _, counting, repeated) = label(row)
            hours, counted = operating_day(day).hours, self.job.options.hours
            if counting is HourBasis.EXACT:
                return day, ending
            if counting is HourBasis.START and hours != 24:
                raise row.fault("start", f"the clocks change on {day}, so it needs its offset from UTC")
            if repeated and (hours, ending) != (25, 2):
                raise row.fault("hour", f"hour ending {ending} is flagged as repeated, but is not on {day}")
            if hours == 25 and (counted == "clock" or (repeated is not None and not counted)):
                ending += ending > 2 or bool(repeated)
            elif hours == 23 and (counted == "clock" or (not counted and skips_hour_3(day))):
                ending = 0 if ending == 3 else ending - (ending > 3)
            if not 1 <= ending <= hours:
                raise row.fault("hour", f"does not exist on {day}, which has {hours} hours")
            return day, ending

        return grid.column_reader(PERIOD_ROLES, hour)
