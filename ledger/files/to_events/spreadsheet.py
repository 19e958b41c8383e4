"""The base of the spreadsheets that people keep, long (a row a period) or wide (a row a day)."""

import io
from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import ClassVar, NamedTuple

from ledger.errors import quoted
from ledger.files.tables import cells
from ledger.files.tables.columns import Column, Header
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells, Label, column_labels, spacing
from ledger.files.tables.vocabulary import SCHEDULE_FIELDS, UNITS
from ledger.files.to_events.format import Drafts, Sample, Sheet
from ledger.files.to_events.layout import Layout
from ledger.files.writers import write_csv
from ledger.names import folded

# Together, the examples are one small day.
DAY = date(2025, 7, 15)


class Example(NamedTuple):
    columns: tuple[str, ...]
    # Each series: its cells under `columns`, and its value at night and from 07:00 to 22:00.
    series: list[tuple[tuple[str | None, ...], tuple[str, str]]]
    unit: str
    period: str

    def sheet(self, wide: bool) -> Sheet:
        columns, series, unit, period = self
        per_hour = 1 if period == "hour" else 4
        periods = range(1, 24 * per_hour + 1)

        def value(levels: tuple[str, str], number: int) -> Decimal:
            return Decimal(levels[7 * per_hour < number <= 22 * per_hour])

        if wide:
            header = ["day", *columns, "unit", *(f"{period}_{number}" for number in periods)]
            return header, [(DAY, *row, unit, *(value(levels, n) for n in periods)) for row, levels in series]
        header = ["day", *columns, period, unit.lower()]
        return header, [(DAY, *row, n, value(levels, n)) for row, levels in series for n in periods]


class Spreadsheet(Layout):
    example: ClassVar[Example]
    only_hours: ClassVar[bool] = False
    lengths: ClassVar[tuple[int, ...]] = (15, 30, 60)

    @classmethod
    def template(cls, wide: bool = False) -> Sheet | None:
        return cls.example.sheet(wide)

    @classmethod
    def sample(cls) -> Sample:
        text = io.StringIO()
        write_csv(text, *cls.template() or ([], []))
        return Sample({f"{cls.name}.csv": text.getvalue()})

    def used(self) -> list[str]:
        return [*super().used(), "unit", "multiplier"]

    def read(self, grid: Grid) -> Drafts:
        yield from super().read(grid)
        header = grid.header
        numbers = {each.text for each in header.periods if each.prefix.startswith("i")}
        if not header.has_any("hour", "start", "end", "length"):
            numbers |= set(grid.distinct(grid.columns("interval")))
        if numbers in ({str(number) for number in range(1, last + 1)} for last in (24, 48)):
            grid.note(
                f"The intervals run from 1 to {len(numbers)}, and were taken as quarter hours. "
                "If they cover the day, withdraw this, and give each period's start instead."
            )

    def spelt(self, name: str) -> str:
        return folded(super().spelt(name))

    def factor(self, row: Cells) -> Decimal | None:
        if "multiplier" not in row.header:
            return None
        factor = row.read("multiplier", lambda cell: self.grid.plain_number(cell.lstrip("xX")))
        if factor is None:
            raise row.fault("multiplier", "is empty: write 1")
        return Decimal(factor)

    def values(self) -> list[Column]:
        header = self.grid.header
        long = _long_values(header)
        if "quantity" in header and len(long) > 1:
            first, second = (quoted(each.title) for each in long[:2])
            raise self.grid.refusal(
                f'both {first} and {second} hold values: give --column "{long[1].title}=ignore"'
            )
        wide = len(header.periods) > 3 and not header.has_any("hour", "interval", "start", "end", "time")
        return long if long and not wide else [each.column for each in header.periods]

    def labels(self) -> list[Label] | None:
        header, values = self.grid.header, self.values()
        if values != [each.column for each in header.periods]:
            return None
        # A period under a name that we do not know would be lost.
        known = {column.place for column in (*values, *header.roles.values())}
        for place in range(values[0].place, values[-1].place):
            if (
                place not in known
                and place not in header.told
                and any(map(str.isdigit, header.titles[place]))
            ):
                title = quoted(header.titles[place])
                raise self.grid.refusal(f"the column {title} is among the periods, but names none")
        try:
            return column_labels(header.periods, self.only_hours, 30 in self.lengths, self.spacing)
        except ValueError as error:
            raise self.grid.refusal(str(error)) from None

    def spacing(self, seconds: Collection[int]) -> int | None:
        """The minutes in a period, from the clock times that head a wide table."""
        return spacing(seconds)

    def unit(self, row: Cells, column: Column, usual: str) -> str:
        if not row.filled("unit"):
            # In an hour, MW and MWh are one number.
            by_hour = usual == "mw" and "hour" in row.header and not row.header.has_any("interval", "quarter")
            if column.unit or by_hour or self.only_hours or column != row.header.roles.get("quantity"):
                if "unit" in row.header and not column.unit:
                    self._require_no_other_unit(row, usual)
                return column.unit or usual
            remedy = f'give --column "{column.title}=mwh", or =kwh, =mw or =kw'
            raise self.grid.refusal(f"nothing gives the unit of {quoted(column.title)}: {remedy}")
        unit = row.read(
            "unit", lambda cell: cells.keyword(cell, {each: each for each in UNITS}, "MWh, kWh, MW or kW")
        )
        if column.unit not in (None, unit):
            raise row.fault("unit", f"is not that of the column {quoted(column.title)}")
        return unit

    def _require_no_other_unit(self, row: Cells, usual: str) -> None:
        """A unit that is typed once may be meant for the rows below it too."""
        header = row.header["unit"]
        if set(map(cells.word, self.grid.distinct([header]))) - {"", usual, header.word}:
            raise row.fault("unit", "is empty, though other rows have one")


def has_quantities(header: Header) -> bool:
    is_bill = "amount" in header and ("charge" in header or not _long_values(header))
    return not is_bill and bool(_long_values(header) or (header.periods and "day" in header))


def _long_values(header: Header) -> list[Column]:
    return [header[role] for role in ("quantity", *SCHEDULE_FIELDS) if role in header]
