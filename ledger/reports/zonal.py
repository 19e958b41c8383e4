"""The two zonal reports that are not charges: the Balancing Energy ramp, and the reserve postings."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.business_days import business_days_after
from ledger.calendar import MINUTE, ONE_DAY, operating_day, periods_text, time_text
from ledger.day.books import Books
from ledger.day.daybook import DayBook
from ledger.decimals import exact_decimal
from ledger.engine.inputs import posted
from ledger.engine.series import Label
from ledger.errors import NotFound, quoted
from ledger.events.zonal import DeploymentInstructed, RprsAwarded

RAMP_MINUTES = 5
SHOWN_PLACES = 6


class RampInterval(NamedTuple):
    day: date
    qse: str
    location: str
    interval: int
    level_mw: Decimal
    mwh: Decimal


class RampMinute(NamedTuple):
    day: date
    qse: str
    location: str
    interval: int
    minute: int
    time: str
    mw: Decimal


class Posting(NamedTuple):
    """Either the reserve bought in an `hour`, or a `resource` that was bought for congestion."""

    day: date
    posting: str
    hour: int | None
    mw: Decimal | None
    resource: str
    intervals: str
    lsl_mw: Decimal | None
    constraint: str
    due: date


def _shown(value: Fraction) -> Decimal:
    """Exact, or to six places where the decimals never end."""
    exact = exact_decimal(value)
    return _shown(round(value, SHOWN_PLACES)) if exact is None else exact


def _levels(book: DayBook, qse: str) -> dict[str, list[Fraction]]:
    day, label = book.facts(), Label("D", "deployment", "MW")
    keys = sorted(day.keys(DeploymentInstructed, qse=qse))
    levels = {key[1]: posted(day, DeploymentInstructed, key, "mw", label) for key in keys}
    return {
        zone: [Fraction(mw, series.denominator) for mw in series.values] for zone, series in levels.items()
    }


def _steps(books: Books, day: date, qse: str) -> Iterator[tuple[str, int, Fraction, Fraction, Fraction]]:
    """Each zone's intervals, with the level before, in and after. With no instruction the level is 0."""
    before, today, after = (_levels(books.day(each), qse) for each in (day - ONE_DAY, day, day + ONE_DAY))
    nothing = [Fraction(0)] * operating_day(day).intervals
    zones = {
        *today,
        *(zone for zone in before if before[zone][-1]),
        *(zone for zone in after if after[zone][0]),
    }
    if not zones:
        raise NotFound(f"{quoted(qse)} has no deployment.instructed on {day}")
    for zone in sorted(zones):
        levels = [before.get(zone, nothing)[-1], *today.get(zone, nothing), after.get(zone, nothing)[0]]
        for interval in range(1, len(nothing) + 1):
            yield zone, interval, levels[interval - 1], levels[interval], levels[interval + 1]


def ramp_by_interval(books: Books, day: date, qse: str) -> list[RampInterval]:
    """§6.10.4.3: power moves in a straight line from 5 minutes before an interval starts to 5 after."""
    return [
        RampInterval(
            day,
            qse,
            zone,
            interval,
            _shown(level),
            _shown((level + (before - level) / 12 + (after - level) / 12) / 4),
        )
        for zone, interval, before, level, after in _steps(books, day, qse)
    ]


def ramp_by_minute(books: Books, day: date, qse: str) -> list[RampMinute]:
    """The power at the start of each minute, which counts from 0 at midnight."""
    rows, start = [], operating_day(day).start
    for zone, interval, before, level, after in _steps(books, day, qse):
        for offset in range(15):
            leaving = Fraction(max(0, RAMP_MINUTES - offset), 2 * RAMP_MINUTES)
            nearing = Fraction(max(0, offset - (15 - RAMP_MINUTES)), 2 * RAMP_MINUTES)
            mw, minute = (
                level + (before - level) * leaving + (after - level) * nearing,
                15 * (interval - 1) + offset,
            )
            rows.append(
                RampMinute(day, qse, zone, interval, minute, time_text(start + minute * MINUTE), _shown(mw))
            )
    return rows


def postings(book: DayBook) -> list[Posting]:
    """§6.5.6(11) and (12), due on the second Business Day after."""
    terms = book.terms()
    due = business_days_after(book.day, 2, terms.parameters["holidays"])
    awards = book.facts().records(RprsAwarded)
    bought: defaultdict[int, Fraction] = defaultdict(Fraction)
    congestion = []
    for award in (award for award in awards if award.purpose != "oomc"):
        hours = award.instructed_hours()
        for hour in hours:
            bought[hour] += Fraction(award.mw.values[hour - award.first], award.mw.denominator)
        if hours and award.purpose != "insufficiency":
            intervals = periods_text([4 * hour - back for hour in hours for back in (3, 2, 1, 0)])
            lsl_mw = None if award.lsl_mw is None else _shown(award.lsl_mw)
            congestion.append(
                Posting(
                    book.day,
                    award.purpose,
                    None,
                    None,
                    award.resource,
                    intervals,
                    lsl_mw,
                    award.constraint or "",
                    due,
                )
            )
    return [
        Posting(book.day, "bought", hour, _shown(mw), "", "", None, "", due)
        for hour, mw in sorted(bought.items())
    ] + congestion
