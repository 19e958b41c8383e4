"""What a day's page works out from its lines: each party's part, the pools, and the charts."""

from collections import Counter, defaultdict
from datetime import date
from fractions import Fraction
from typing import NamedTuple, get_args

from ledger.audit.privacy import pool_withheld
from ledger.calendar import operating_day
from ledger.day.lines import LineSeries
from ledger.decimals import number_text
from ledger.engine.day import Day
from ledger.engine.formulas import total
from ledger.engine.meters import metered
from ledger.engine.prices import prices_in_force
from ledger.engine.rulebook import Terms
from ledger.events.common import MeterRead, PriceKind, PricePosted
from ledger.reports.quantities import Measure
from trueup.console.access.scope import Scope
from trueup.console.display.charts import MOST_SERIES, Chart, Values, by_period
from trueup.console.display.families import families
from trueup.console.display.rendering import figure

# The cents of each party's charge, and whether some of its lines are pending.
Cells = dict[tuple[str, str], tuple[int, bool]]


class Pool(NamedTuple):
    charges: tuple[str, ...]
    state: str
    owed_cents: int | None  # None where withheld.
    paid_cents: int | None


def cells(scope: Scope, day: date) -> Cells:
    """Of every party, whatever the token."""
    found: Cells = {}
    for (party, charge, _, _), row in scope.market_lines(day).items():
        if any(row.cents) or row.pending:
            cents, waiting = found.get((party, charge), (0, False))
            found[party, charge] = cents + sum(row.in_force()), waiting or bool(row.pending)
    return found


def by_party(cells: Cells, only: str) -> list[tuple[str, int, bool]]:
    """Of one charge, or with "" of all. The largest come first."""
    nets: Counter[str] = Counter()
    waiting = {party for (party, charge), (_, pending) in cells.items() if pending and only in ("", charge)}
    for (party, charge), (cents, _) in cells.items():
        if only in ("", charge):
            nets[party] += cents
    return sorted(
        ((party, net, party in waiting) for party, net in nets.items()), key=lambda row: -abs(row[1])
    )


def pools(scope: Scope, terms: Terms, cells: Cells) -> list[Pool]:
    """None where the ledger shadows a few parties, whose charges are not meant to balance."""
    if not terms.parameters.get("whole_market", True):
        return []
    found = (
        {key: cell for key, cell in cells.items() if key[1] in charges} for charges in terms.rulebook.pools
    )
    return [
        _pool(scope, charges, inside)
        for charges, inside in zip(terms.rulebook.pools, found, strict=True)
        if inside
    ]


def _pool(scope: Scope, charges: tuple[str, ...], inside: Cells) -> Pool:
    amounts = {key: cents for key, (cents, _) in inside.items()}
    if any(pending for _, pending in inside.values()):
        state = "pending"
    else:
        state = "unbalanced" if sum(amounts.values()) else "balanced"
    used = tuple(filter({charge for _, charge in inside}.__contains__, charges))
    if scope.viewer is not None and pool_withheld(scope.viewer, amounts):
        return Pool(used, state, None, None)
    owed = sum(cents for cents in amounts.values() if cents > 0)
    return Pool(used, state, owed, sum(amounts.values()) - owed)


class Charts(NamedTuple):
    price_kinds: list[str]
    price_kind: str
    prices: Chart | None
    load: Chart | None
    charges: Chart | None
    measures: dict[str, Measure]  # By charge, for one party.


def charts(scope: Scope, on: date, party: str | None, price_kind: str | None) -> Charts:
    book = scope.ledger.books.day(on)
    day = book.facts()
    load = _load(day, scope.party(party))
    posted = sorted(day.distinct(PricePosted, *PricePosted.FACT))
    kinds = [kind for kind in get_args(PriceKind) if any(kind == each[0] for each in posted)]
    kind = price_kind if price_kind and price_kind in kinds else next(iter(kinds), "")
    # Of hundreds of locations, those where the load is matter most.
    wanted = sorted((each for each in posted if each[0] == kind), key=lambda each: each[1] not in load)
    prices = {}
    for _, location, market in wanted[:MOST_SERIES]:
        stated = prices_in_force(day, kind, location, market)
        prices[f"{location}, {market}" if market else location] = [
            Fraction(value, stated.denominator) if winner else None
            for value, winner in zip(stated.values, stated.winners, strict=True)
        ]
    charged, keys = _charges(scope, on, party)
    measures = scope.ledger.measures(on, party=scope.party(party)) if party else {}
    return Charts(
        kinds,
        kind,
        by_period(day.calendar, prices, len(wanted), lambda price: figure(number_text(price), 2)),
        by_period(day.calendar, _largest(load), len(load), lambda mwh: figure(number_text(mwh))),
        by_period(day.calendar, charged, len(charged), lambda amount: figure(number_text(amount), 2), keys),
        {charge: each for (charge,), each in measures.items()},
    )


def _largest(series: dict[str, Values]) -> dict[str, Values]:
    names = sorted(series, key=lambda name: -sum((abs(each) for each in series[name] if each), Fraction()))
    return {name: series[name] for name in sorted(names[:MOST_SERIES])}


def _load(day: Day, viewer: str | None) -> dict[str, Values]:
    parts = defaultdict(list)
    for qse, location, kind in day.distinct(MeterRead, "qse", "location", "kind"):
        if kind == "load" and viewer in (None, qse):
            parts[location].append(metered(day, qse, location, kind))
    sums = {location: total(series) for location, series in parts.items()}
    return {
        location: [series.at(index) for index in range(day.intervals)]
        for location, series in sums.items()
        if len(series.values) == day.intervals
    }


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
