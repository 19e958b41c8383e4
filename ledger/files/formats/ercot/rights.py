"""The results of an auction of congestion revenue rights (NP7-803-M)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import ClassVar, NamedTuple

from ledger.calendar import ONE_DAY, market_time, operating_day
from ledger.decimals import EXACT
from ledger.errors import Fault, quoted
from ledger.files import limits
from ledger.files.faults import BadCell, fatal
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.report import Report, TakeRow, Titled, name_in
from ledger.files.formats.ercot.tally import put
from ledger.files.tables import cells
from ledger.files.tables.dates import stamp
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Drafts, Sample
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import Subject, plain_text

_HEDGES = {"obl": "DAOBL", "opt": "OPT"}
_SIGNS = {"buy": 1, "sell": -1}
_BLOCKS = {"peakwd": "PeakWD", "peakwe": "PeakWE", "offpeak": "Off-peak", "24hours": "24-Hours"}
_PEAK_HOURS = range(7, 23)
_MONDAY, _THURSDAY, _SATURDAY = 0, 3, 5


class _Right(NamedTuple):
    crr: str
    sign: int
    first: date
    last: date
    block: str


class Rights(Report):
    name = "rights"
    title = "rights auction results"
    reports = "NP7-803-M"
    roles: ClassVar = {
        "crr": Titled("the right's id", "CRR_ID"),
        "qse": Titled("the holder", "AccountHolder"),
        "hedge": Titled("`OBL` or `OPT`", "HedgeType"),
        "side": Titled("`BUY` or `SELL`", "BidType"),
        "class": Titled("a right with refund is left out", "CRRType", needed=False),
        "location": Titled("where the path starts", "Source"),
        "sink": Titled("where it ends", "Sink"),
        "first": Titled("its first day", "StartDate"),
        "last": Titled("its last day", "EndDate"),
        "block": Titled("`PeakWD`, `PeakWE` or `Off-peak`", "TimeOfUse"),
        "mw": Titled("the MW", "MW", is_number=True),
    }
    ignores = "originalcrrid|bid24hour|shadowpricepermwh"
    becomes = "`DAOBL` and `OPT` in each hour of the block"
    met_real_file = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._held: dict[Subject, dict[_Right, Decimal]] = defaultdict(dict)
        self._places: dict[Subject, tuple[str, int]] = {}

    @classmethod
    def sample(cls) -> Sample:
        text = (
            "CRR_ID,OriginalCRR_ID,AccountHolder,HedgeType,BidType,CRRType,Source,Sink,StartDate,EndDate,"
            "TimeOfUse,Bid24Hour,MW,ShadowPricePerMWH\n"
            "1,,XALAMO,OBL,BUY,PREAWARD,HB_WEST,LZ_WEST,03/01/2026,03/31/2026,PeakWD,No,8,3.5\n"
        )
        return Sample({"rights.csv": text})

    def begin(self) -> TakeRow:
        grid = self.grid
        read = grid.reader([role for role in self.roles if role != "mw"], self._right)

        def take(line: int, row: list[str]) -> None:
            if (found := read(row)) is None:
                return
            subject, right = found
            if (mw := grid.number(row, grid.header["mw"])) is None or mw[0] == "-":
                raise BadCell(grid.header["mw"].title, "is empty or negative; a SELL's MW is positive too")
            if right in self._held[subject]:
                if self._held[subject][right] != Decimal(mw):
                    raise BadCell(
                        "", f"conflict: the right {quoted(right.crr)} has other MW on an earlier row"
                    )
                self.job.leave_out("rows that repeat an earlier one", f"line {line} of {grid.name}")
            self._held[subject][right] = Decimal(mw)
            self._places.setdefault(subject, (grid.name, line))

        return take

    def _right(self, row: Cells) -> tuple[Subject, _Right] | None:
        if not self.is_chosen(holder := self.name_in(row, "qse")):
            return None
        if "refund" in cells.word(row.cells.get("class", "")):
            self.job.leave_out("rights with refund, which trueup does not settle", name_in(row, "crr"))
            return None
        first, last = (
            row.read(role, lambda cell: stamp(cell, self.grid.order).day) for role in ("first", "last")
        )
        if not first or not last or not 0 <= (last - first).days <= 366:
            raise row.fault("last", "is not within a year after the StartDate")
        hedge = row.read("hedge", lambda cell: cells.keyword(cell, _HEDGES, "OBL or OPT"))
        sign = row.read("side", lambda cell: cells.keyword(cell, _SIGNS, "BUY or SELL"))
        block = row.read("block", lambda cell: cells.keyword(cell, _BLOCKS, "PeakWD, PeakWE or Off-peak"))
        subject = facts.stated(
            hedge, qse=holder, location=self.name_in(row, "location"), sink=self.name_in(row, "sink")
        )
        return subject, _Right(name_in(row, "crr"), sign, first, last, block)

    def finish(self) -> Drafts:
        count = 0
        for subject, rights in self._held.items():
            by_day = _holdings(rights)
            if (count := count + len(by_day)) > limits.FILE_SERIES:
                cause = f"is over the limit of {limits.FILE_SERIES:,} path-days: pick one holder with --qse"
                raise fatal(self._places[subject][0], cause)
            yield from self._put(subject, by_day)
        if count:
            self.job.note(
                "These rights replace any that the ledger has for the same holder, path and hours. "
                "Import the results of all of a month's auctions together, so that they add up."
            )

    def _put(self, subject: Subject, by_day: dict[date, list[Decimal | None]]) -> Iterator[Fault]:
        for day, hours in by_day.items():
            if any(mw and mw < 0 for mw in hours):
                cause = f"more is sold than bought on {day}: give the earlier auctions' results too"
                yield Fault(*self._places[subject], subject.fact, cause)
                return
            values = [None if mw is None else plain_text(mw) for mw in hours]
            yield from put(self.job, subject, day, values, self._places[subject])


def _holdings(rights: dict[_Right, Decimal]) -> dict[date, list[Decimal | None]]:
    by_day: dict[date, list[Decimal | None]] = {}
    for right, mw in rights.items():
        for day in (right.first + timedelta(n) for n in range((right.last - right.first).days + 1)):
            for index, block in enumerate(blocks_of(day)):
                if right.block in (block, "24-Hours"):
                    hours = by_day.get(day) or by_day.setdefault(day, [None] * len(blocks_of(day)))
                    hours[index] = EXACT.fma(mw, right.sign, hours[index] or 0)
    return by_day


@lru_cache(2048)
def blocks_of(day: date) -> tuple[str, ...]:
    """The time-of-use block of each hour. The peak goes by the clock."""
    calendar = operating_day(day)
    peak = "PeakWE" if day.weekday() >= _SATURDAY or _is_nerc_holiday(day) else "PeakWD"
    endings = (market_time(calendar.hour_start(hour)).hour + 1 for hour in range(1, calendar.hours + 1))
    return tuple(peak if ending in _PEAK_HOURS else "Off-peak" for ending in endings)


def _is_nerc_holiday(day: date) -> bool:
    """One on a Sunday moves to the Monday, and one on a Saturday stays."""
    weekday = day.weekday()
    fixed = [day, day - ONE_DAY] if weekday == _MONDAY else [day]
    return (
        any((each.month, each.day) in ((1, 1), (7, 4), (12, 25)) for each in fixed)
        or (weekday == _MONDAY and day.month == 5 and day.day >= 25)  # Memorial Day
        or (weekday == _MONDAY and day.month == 9 and day.day <= 7)  # Labor Day
        or (weekday == _THURSDAY and day.month == 11 and 22 <= day.day <= 28)  # Thanksgiving
    )
