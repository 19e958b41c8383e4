"""Each dispatch's awards of services, which by their seconds give an interval's `RTxAWD`."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import ClassVar

from ledger.calendar import Instant, market_time, operating_day, periods_text, time_text
from ledger.decimals import EXACT, exact_sum, number_text
from ledger.errors import Fault
from ledger.files.faults import BadCell
from ledger.files.formats.ercot import facts
from ledger.files.formats.ercot.disclosures.day_ahead import QSE
from ledger.files.formats.ercot.disclosures.resources import codes_of, service_roles
from ledger.files.formats.ercot.dispatches import (
    DISPATCH_ROLES,
    INTERVAL_SECONDS,
    Holds,
    dispatch_reader,
    holds,
)
from ledger.files.formats.ercot.report import Report, TakeRow, Titled
from ledger.files.formats.ercot.tally import put
from ledger.files.tables import cells
from ledger.files.tables.grid import Grid
from ledger.files.tables.periods import Cells
from ledger.files.to_events.format import Drafts, Sample, Sure
from ledger.files.to_events.job import Job
from ledger.files.to_events.subjects import Subject

# A mean over 900 seconds seldom ends.
PLACES = 10
_Resource = tuple[str, str]


class DispatchAwards(Report):
    name = "dispatch-awards"
    title = "disclosed real-time awards of services"
    reports = "NP3-965-ER"
    roles: ClassVar = {
        **DISPATCH_ROLES,
        **QSE,
        "resource": Titled("the resource", "Resource Name"),
        "type": Titled(
            "tells storage and intermittent resources from generators", "Resource Type", needed=False
        ),
        **service_roles("award", "MW of the service", "AS Awards {}"),
    }
    ignores = (
        r"dme(name)?|(sced[12]?(bidtobuy)?curve|submittedtpo)(mw|price)\d+|outputschedule|[hl][sd]l|basepoint"
        r"|telemetered.*|ramprate(up|down)|ascapability.*|stateofcharge|(min|max)imumsoc|bidtype|startup.*offer"
        r"|mingencost|proxyextension|(max|low|real)powerconsumption|selfprovided.*"
        r"|sced.*curve|[hl]asl|asresponsibility.*|(min|max)?soc"
    )
    becomes = "`RTxAWD` in each interval that the dispatches cover whole, and `resource.registered`"
    met_real_file = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._dispatches: set[Instant] = set()
        # Only what is not 0: most resources have no award in most dispatches.
        self._awards: dict[_Resource, dict[Instant, dict[str, Decimal]]] = defaultdict(dict)
        self._listed: dict[tuple[_Resource, date], tuple[tuple[str, int], set[str]]] = {}

    @classmethod
    def sample(cls) -> Sample:
        header = "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,Resource Type,AS Awards REGUP\n"
        rows = (f"03/13/2026 00:{minute:02}:00,N,QALAMO,MESA_ESR1,ESR,{minute}\n" for minute in (0, 5, 10))
        return Sample({"60d_ESR_Data_in_SCED.csv": header + "".join(rows)})

    @classmethod
    def recognise(cls, grid: Grid) -> Sure:
        has_awards = any(cells.word(title).startswith("asawards") for title in grid.header.titles)
        return super().recognise(grid) if has_awards else Sure.NO

    def begin(self) -> TakeRow:
        grid = self.grid
        columns = [(grid.header[role], code) for role, code in codes_of("award", grid.header.roles).items()]
        began, codes = dispatch_reader(grid), {code for _, code in columns}
        resource_of = grid.reader(("qse", "resource", "type"), self._resource)
        day_of = cache(lambda moment: market_time(moment).date())

        def take(line: int, row: list[str]) -> None:
            self._dispatches.add(moment := began(row))
            if (found := resource_of(row)) is None:
                return
            resource, registration = found
            awards: dict[str, Decimal] = {}
            for column, code in columns:
                if row[column.place] and (mw := grid.number(row, column)) not in (None, "0"):
                    awards[code] = EXACT.add(awards.get(code, 0), Decimal(mw or 0))
            if self._awards[resource].get(moment, awards) != awards:
                raise BadCell(
                    "", f"conflict: {resource[1]} has other awards at {time_text(moment)} elsewhere"
                )
            if awards:
                self._awards[resource][moment] = awards
            if (resource, day := day_of(moment)) not in self._listed:
                self._listed[resource, day] = (grid.name, line), codes
                if registration:
                    self.job.series.put(registration, day, (), line)

        return take

    def _resource(self, row: Cells) -> tuple[_Resource, Subject | None] | None:
        if not self.is_chosen(qse := self.name_in(row, "qse")):
            return None
        resource = self.name_in(row, "resource")
        type = row.filled("type") and (facts.resource_type(row.cells["type"]) or "generator")
        return (qse, resource), facts.registration(resource, qse, type) if type else None

    def finish(self) -> Drafts:
        covered = holds(self._dispatches, last_holds=True)
        for day in sorted({day for _, day in self._listed}):
            intervals = range(1, operating_day(day).intervals + 1)
            if missing := [interval for interval in intervals if (day, interval) not in covered]:
                self.job.note(
                    f"No real-time awards on {day} in interval {periods_text(missing)}, which these "
                    "dispatches do not cover whole. A day's first seconds are in the file of the day before."
                )
        for (resource, day), (at, codes) in self._listed.items():
            yield from self._put(resource, day, sorted(codes), covered, at)

    def _put(
        self, resource: _Resource, day: date, codes: list[str], covered: Holds, at: tuple[str, int]
    ) -> Iterator[Fault]:
        awards = self._awards[resource]
        intervals = [covered.get((day, each)) for each in range(1, operating_day(day).intervals + 1)]
        for code in codes:
            mw = {moment: each[code] for moment, each in awards.items() if code in each}
            values = [None if held is None else _mean(mw, held) if mw else "0" for held in intervals]
            subject = facts.stated(f"RT{code}AWD", qse=resource[0], resource=resource[1])
            yield from put(self.job, subject, day, values, at)


def _mean(mw: dict[Instant, Decimal], held: list[tuple[Instant, int]]) -> str:
    weighted = exact_sum(EXACT.multiply(mw[began], seconds) for began, seconds in held if began in mw)
    return number_text(round(Fraction(weighted) / INTERVAL_SECONDS, PLACES))
