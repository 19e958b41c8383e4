"""Reads files as release 1 did, wrongly where it did, since the ids that it stored rest on what it read."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date

from ledger.files import FileSet
from ledger.files.faults import Unreadable
from ledger.files.formats import (
    awards,
    generation,
    price_corrections,
    prices,
    reads,
    schedules,
    smart_meter,
    trades,
    zone_load,
)
from ledger.files.reader import Reader
from ledger.files.tables import cells
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.dates import SERIAL_ZERO
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells, Label, Midnight, spacing
from ledger.files.tables.table import Table
from ledger.files.tables.vocabulary import GENERATED, is_added
from ledger.files.to_events.deal_sheet import SIDES
from ledger.files.to_events.format import Format, Sure
from ledger.files.to_events.layout import Layout
from ledger.files.to_events.series import SeriesSet
from ledger.files.to_events.spreadsheet import Spreadsheet
from ledger.files.to_events.subjects import Subject


class _Header(Header):
    def knows(self, name: str) -> bool:
        return not is_added(name)


class _Grid(Grid):
    header_type = _Header

    def _minutes(self, lengths: Collection[int]) -> int | None:
        """It knew no half hours, and took a period that the rows do not show for an hour."""
        if ("start" in self.header) == ("end" in self.header):
            return 60
        try:
            minutes = self._stated_minutes() or self._spacing()
        except Unreadable:
            return 15
        return 15 if minutes == 30 else minutes or 60

    def _check_period(self, row: Cells, day: date, label: Label | Midnight) -> None:
        pass


class _Series(SeriesSet):
    def _respelt(self, subject: Subject) -> Subject:
        """It took names as they were, a repeated row for a repeat, and `--time` for a part of the id."""
        return subject._replace(time=subject.time or self._stated_at)

    def _may_be_two(self, subject: Subject) -> bool:
        return False


class _Layout(Layout):
    """It passed over the columns and titles that it did not know, and a file's name."""

    def account(self, grid: Grid) -> None:
        self.grid = grid
        grid.header.take_dates_as_times(grid.has_times)

    def require_market(self, row: Cells, column: Column, day_ahead: bool) -> None:
        pass

    def spelt(self, name: str) -> str:
        return Layout.spelt(self, name)


class _Sheet(_Layout, Spreadsheet):
    def spacing(self, seconds: Collection[int]) -> int | None:
        return 15 if spacing(seconds) == 30 else spacing(seconds) or 60

    def _require_no_other_unit(self, row: Cells, usual: str) -> None:
        pass


class _Prices(_Layout, prices.Prices):
    def _is_of_other_market(self, market: str, column: Column, also_said: str, hourly: bool) -> bool:
        return prices.begins_as_other_market(market, column, hourly)


class _Corrections(_Prices, price_corrections.PriceCorrections):
    pass


class _Reads(_Sheet, reads.Reads):
    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        dealt = grid.header.has_any("trade", "buyer", "seller", "award", "sink")
        return Sure.NO if dealt or grid.first_word("kind") in SIDES else super().recognise(grid)

    def _kind(self, row: Cells, column: Column, role: str) -> str:
        if "kind" in row.header:
            return row.read("kind", lambda cell: cells.keyword(cell, reads.KINDS, "load or generation"))
        return "generation" if role == "resource" or GENERATED.fullmatch(column.word) else "load"


class _SmartMeter(_Reads, smart_meter.SmartMeter):
    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        return smart_meter.SmartMeter.recognise(grid)


class _Awards(_Sheet, awards.Awards):
    def _require_day_ahead(self, row: Cells, column: Column) -> None:
        pass


class _Trades(_Sheet, trades.Trades):
    pass


class _Schedules(_Sheet, schedules.Schedules):
    pass


class _ZoneLoad(_Layout, zone_load.ZoneLoad):
    pass


class _Generation(_Layout, generation.Generation):
    pass


class _Reader(Reader):
    series_type = _Series

    def _choose_formats(self) -> list[type[Format]]:
        return [
            _Prices,
            _Corrections,
            _ZoneLoad,
            _Generation,
            _Reads,
            _SmartMeter,
            _Awards,
            _Trades,
            _Schedules,
        ]

    def _grid(self, table: Table) -> Grid:
        """It saw no merged cells, no folder's columns and no workbook that counts from 1904."""
        plain = table._replace(merged=(), serial_zero=SERIAL_ZERO, path_columns={})
        return _Grid(plain, self._job.options, self._job.notes)


class Release1FileSet(FileSet):
    def _reader(self, names: Mapping[str, Iterable[str]]) -> Reader:
        return _Reader(self._options, self.found, names)
