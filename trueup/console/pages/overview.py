"""The first page: a month or a year, for the market or one party."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from heapq import nlargest
from typing import Literal, NamedTuple

from fastapi import APIRouter, Response

from trueup.api.scope import Scope
from trueup.api.vocabulary import (
    DayStatus,
    Figures,
    Measure,
    NotFound,
    added,
    by_charge,
    net_by_party,
    quoted,
)
from trueup.arguments import to_day
from trueup.console.display import charts
from trueup.console.display.families import families
from trueup.console.display.rendering import TITLES, link, page
from trueup.console.pages import attention
from trueup.console.pages.periods import Period
from trueup.console.serving.jobs import Progress
from trueup.console.serving.request_context import SMALL_WAIT_SECONDS, RequestContext
from trueup.wording import money

router = APIRouter()

PARTIES_SHOWN = 10
CHANGES_SHOWN = 6
FEW_INPUTS = 10_000


class PeriodRow(NamedTuple):
    """A day of a month, or a month of a year."""

    start: date
    link: str
    charges: dict[str, Figures]
    total: Figures
    statuses: list[DayStatus]


class Measures(NamedTuple):
    by_day: dict[date, Measure]  # Of the chosen charge, if there is one.
    by_charge: dict[str, Measure]


@router.get("/")
def overview(
    visit: RequestContext,
    days: str = "",
    to: str = "",
    party: str = "",
    charge: str = "",
    parties: Literal["", "all"] = "",
) -> Response:
    visit.party(party or None)
    if charge and charge not in TITLES:
        raise NotFound(f"there is no charge {quoted(charge)}")
    with visit.reading() as scope:
        first, last = (next(scope.days_from(*end), None) for end in ((date.min, False), (date.max, True)))
    if not (first and last):
        return page(
            visit,
            "empty.html",
            ledger=None if visit.viewer else visit.server.path,
            needs=attention.needs(visit),
        )
    with visit.reading() as scope:
        period = Period.parse(days) if days else Period.around(to_day(to) if to else _latest(scope) or last)
        summaries = scope.summaries(*period)
        names, names_stamp = scope.parties(summaries), scope.names_stamp()
        asked = scope.known_party(party or None, names)
        party = party and str(asked)
        nets = {} if asked else dict.fromkeys(names, 0) | net_by_party(summaries.values())
        figures = {day: scope.figures(day, each, asked, charge or None) for day, each in summaries.items()}
        statuses, empty = scope.statuses(summaries, asked), scope.empty_days(period, asked)
        before, after = scope.neighbour(period.first, -1), scope.neighbour(period.last, 1)
    # The only party of a ledger need not be chosen.
    whose = asked or (min(names) if len(names) == 1 else None)
    small = sum(each.events for each in summaries.values()) <= FEW_INPUTS
    # Warnings compare every meter with the day before, so a large market's page does not wait for them.
    seconds = SMALL_WAIT_SECONDS if small else 0
    warnings = visit.later(
        ("warnings", period, asked),
        summaries,
        lambda scope, _: _warnings(scope, [*summaries], asked),
        seconds=seconds,
        also=names_stamp,
    )
    if warnings.result is not None:
        statuses = [each._replace(warnings=warnings.result.get(each.day, 0)) for each in statuses]
    needs = attention.needs(visit, period if days or to else None, asked, seconds=seconds)
    rows = list(_rows(period, figures, statuses, party, whose, charge))
    charges = by_charge(row.charges for row in rows)
    changes = ((day, code, own) for day, each in figures.items() for code, own in each.items() if own.moved)
    measures = None
    # Quantities need each day's inputs, so in a large market they are worked out only for a chosen charge.
    if whose and not period.is_year and (charge or small):
        measures = visit.later(
            ("measures", period, whose, charge),
            summaries,
            lambda scope, progress: _measures(scope, [*summaries], whose, charge, progress),
        )
    return page(
        visit,
        "overview.html",
        period=period,
        month=f"{max(summaries, default=period.first):%Y-%m}",
        earlier=before and Period.around(before, period.is_year),
        later=after and Period.around(after, period.is_year),
        extent=(first, last),
        days=len(summaries),
        empty=empty,
        issued=any(each.statements for each in summaries.values()),
        party=whose,
        asked_party=party,
        parties=sorted({*names, party} - {""}),
        largest=nlargest(len(nets) if parties else PARTIES_SHOWN, nets.items(), lambda each: abs(each[1])),
        charge=charge,
        families=families(charges),
        total=added(charges.values()),
        rows=rows,
        drawn=_chart(period, rows),
        changes=nlargest(CHANGES_SHOWN, changes, lambda each: each[2].moved),
        measures=measures,
        needs=needs,
        is_first_page=not (days or to),
        due=any(each.state in ("due", "overdue") for each in statuses),
    )


def _warnings(scope: Scope, days: list[date], party: str | None) -> dict[date, int]:
    warned = (each.day for each in scope.ledger.status((days[0], days[-1])) if each.warnings) if days else ()
    return {
        day: sum(gap.level == "warning" and party in (None, gap.party or party) for gap in scope.gaps(day))
        for day in warned
    }


def _rows(
    period: Period,
    figures: dict[date, dict[str, Figures]],
    statuses: list[DayStatus],
    asked: str,
    party: str | None,
    charge: str,
) -> Iterator[PeriodRow]:
    gathered = defaultdict(list)
    for status in statuses:
        gathered[status.day.replace(day=1) if period.is_year else status.day].append(status)
    for start, own in gathered.items():
        charges = by_charge(figures[each.day] for each in own) if period.is_year else figures[start]
        if period.is_year:
            target = link("/", days=f"{start:%Y-%m}", party=asked, charge=charge)
        elif party and charge in charges:
            target = link(f"/days/{start}/line", party=party, charge=charge)
        else:
            target = link(f"/days/{start}", party=asked, charge=charge)
        yield PeriodRow(start, target, charges, added(charges.values()), own)


def _chart(period: Period, rows: list[PeriodRow]) -> charts.Chart:
    """A bar for every day or month, so that one without charges shows as a space."""
    known, bars, legend = {row.start: row for row in rows}, [], {}
    if period.is_year:
        starts = [period.first.replace(month=month) for month in range(1, 13)]
    else:
        starts = [period.first + timedelta(offset) for offset in range(period.last.day)]
    for start in starts:
        label, title = (
            (f"{start:%b}", f"{start:%B %Y}") if period.is_year else (str(start.day), f"{start:%A} {start}")
        )
        parts, readings, row = [], [], known.get(start)
        for family in families(row.charges) if row else ():
            total, legend[family.key] = family.total, family.name
            parts += [(family.key, cents) for cents in (total.owed, total.paid) if cents]
            readings.append(charts.Reading(family.key, family.name, _sides(total)))
        if row:
            readings.append(
                charts.Reading(None, "Net so far" if row.total.pending else "Net", money(row.total.known))
            )
        bars.append(charts.Bar(label, parts, charts.Column(title, readings, row.link if row else "")))
    return charts.stacked(bars, dict(sorted(legend.items())))


def _sides(total: Figures) -> str:
    return " and ".join(money(cents) for cents in (total.owed, total.paid) if cents) or (
        "pending" if total.pending else money(0)
    )


def _measures(scope: Scope, days: list[date], party: str, charge: str, progress: Progress) -> Measures:
    by_day: dict[date, Measure] = {}
    by_charge: defaultdict[str, Measure] = defaultdict(Measure)
    for done, day in enumerate(days):
        progress(done, len(days))
        for code, own in scope.measures(day, party, charge or None).items():
            by_day[day] = own
            by_charge[code].merge(own)
        scope.ledger.release(day)
    return Measures(by_day if charge else {}, dict(by_charge))


def _latest(scope: Scope) -> date | None:
    """A day that was all withdrawn does not count: its year may have been mistyped."""
    for day in scope.days_from(date.max, True):
        if (summary := scope.summary(day)).events > summary.withdrawn:
            return day
    return None
