"""The charts of a day's page."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import NamedTuple, get_args

from trueup.api.scope import Scope
from trueup.api.vocabulary import LineSeries, Measure, PriceKind, number_text, operating_day
from trueup.console.display.charts import MOST_SERIES, Chart, Values, by_period
from trueup.console.display.families import families
from trueup.console.display.rendering import figure


class Charts(NamedTuple):
    price_kinds: list[str]
    price_kind: str
    prices: Chart | None
    load: Chart | None
    charges: Chart | None
    measures: dict[str, Measure]  # By charge, for one party.


def charts(scope: Scope, on: date, party: str | None, price_kind: str | None) -> Charts:
    curves, calendar = scope.curves(on, party), operating_day(on)
    load, posted = curves.load(), curves.priced
    kinds = [kind for kind in get_args(PriceKind) if any(kind == each[0] for each in posted)]
    kind = price_kind if price_kind and price_kind in kinds else next(iter(kinds), "")
    # Of hundreds of locations, those where the load is matter most.
    wanted = sorted((each for each in posted if each[0] == kind), key=lambda each: each[1] not in load)
    prices: dict[str, Values] = {
        f"{location}, {market}" if market else location: curves.prices(kind, location, market)
        for _, location, market in wanted[:MOST_SERIES]
    }
    charged, keys = _charges(scope, on, party)
    return Charts(
        kinds,
        kind,
        by_period(calendar, prices, len(wanted), lambda price: figure(number_text(price), 2)),
        by_period(calendar, _largest(load), len(load), lambda mwh: figure(number_text(mwh))),
        by_period(calendar, charged, len(charged), lambda amount: figure(number_text(amount), 2), keys),
        scope.measures(on, party) if party else {},
    )


def _largest(series: Mapping[str, Values]) -> dict[str, Values]:
    names = sorted(series, key=lambda name: -sum((abs(each) for each in series[name] if each), Fraction()))
    return {name: series[name] for name in sorted(names[:MOST_SERIES])}


def _charges(scope: Scope, day: date, party: str | None) -> tuple[dict[str, Values], list[int]]:
    """Each family's dollars an interval, and its colour. A market nets to 0, so it shows what parties owe."""
    rows: defaultdict[str, list[LineSeries]] = defaultdict(list)
    for (_, charge, _, _), row in scope.lines(day, party).items():
        if any(row.cents) or row.pending:
            rows[charge].append(row)
    intervals, series, keys = operating_day(day).intervals, dict[str, Values](), []
    for family in families(rows):
        # In quarters of a cent, so that an hour spreads exactly.
        quarters, pending = [0] * intervals, set[int]()
        for own in family.charges.values():
            width = intervals // len(own[0].cents)
            periods = zip(*(row.in_force() for row in own), strict=True)
            sums = [sum(each if party else (cents for cents in each if cents > 0)) for each in periods]
            quarters = [each + sums[index // width] * 4 // width for index, each in enumerate(quarters)]
            pending |= {width * index + part for row in own for index in row.pending for part in range(width)}
        series[family.name] = [
            None if index in pending and not each else Fraction(each, 400)
            for index, each in enumerate(quarters)
        ]
        keys.append(family.key)
    return series, keys
