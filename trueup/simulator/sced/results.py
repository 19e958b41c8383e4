"""A dispatched case: its base points and prices as rows and as events."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ledger.calendar import INTERVAL, SECOND, hour_of, operating_day, time_text
from trueup.simulator.cases import CaseFile, Source
from trueup.simulator.feed import CloudEvent, Feed, in_time_order, mean_price, rounded_mw, rounded_price
from trueup.simulator.sced.case import DispatchCase
from trueup.simulator.sced.clearing import Cleared
from trueup.simulator.sced.offer_book import OfferBook
from trueup.simulator.sced.offers import OfferCurve
from trueup.simulator.sced.steps import Run, Sced
from trueup.simulator.solver import TIME_LIMIT_SECONDS, Clock, Floats

POWER_BALANCE = "power balance"


class BasePoint(NamedTuple):
    start: str
    resource: str
    location: str
    base_point_2: Decimal
    base_point_3: Decimal
    output_mw: Decimal
    proxy: str | None


class NodePrice(NamedTuple):
    """`price` is step 3's, which is the one that settles."""

    start: str
    location: str
    reference_price: Decimal
    step_2_price: Decimal
    price: Decimal


class OfferPoint(NamedTuple):
    """A point of the curve that a unit is dispatched on from `start`, before mitigation."""

    start: str
    resource: str
    mw: Decimal
    price: Decimal
    proxy: str | None


class Binding(NamedTuple):
    """A constraint over all runs of one step (§6.5.7.3(7))."""

    constraint: str
    element: str | None
    step: int
    runs_binding: int
    runs_violated: int
    greatest_shadow_price: Decimal
    greatest_violation_mw: Decimal

    def __str__(self) -> str:
        binds = f"runs binding {self.runs_binding}, shadow price up to {self.greatest_shadow_price:,}"
        broken = f"; VIOLATED in {self.runs_violated}, by up to {self.greatest_violation_mw:,} MW"
        return f"Step {self.step}, {self.constraint}: {binds}{broken if self.runs_violated else ''}."


class Projection(NamedTuple):
    """A non-binding base point or price for the time `at`, made in the run at `start` (§6.5.7.3(8))."""

    start: str
    at: str
    resource: str | None
    location: str
    base_point: Decimal | None
    price: Decimal


class Dispatch:
    def __init__(self, sced: Sced) -> None:
        self._sced = sced
        self.case = case = sced.case
        self.runs = list(sced.runs())
        self.cap, self.refused_offers = sced.book.cap, sced.book.refused
        self.peaker_net_margin = case.cap.margin(case.day)
        self.solver_seconds = sced.clock.spent_seconds
        self._units = list(case.units.items())
        weights = [[float(hub.get(node, 0)) for node in sced.nodes] for hub in case.hubs.values()]
        self._hub_weights = np.array(weights).reshape(-1, len(sced.nodes))

    def base_points(self) -> Iterator[BasePoint]:
        return (row for run in self.runs for row in self._base_points(run))

    def output_mw(self) -> Floats:
        """By unit and run; 0 while it is off-line."""
        table = np.zeros((len(self._units), len(self.runs)))
        for index, run in enumerate(self.runs):
            table[run.fleet.units, index] = run.output_mw
        return table

    def prices(self) -> Iterator[NodePrice]:
        for run in self.runs:
            reference, base, pricing = map(self._prices, run.steps)
            for location, price in pricing.items():
                yield NodePrice(time_text(run.start), location, reference[location], base[location], price)

    def offers(self) -> Iterator[OfferPoint]:
        shown: dict[str, OfferCurve] = {}
        for run in self.runs:
            for unit, curve in zip(run.fleet.units, run.fleet.curves, strict=True):
                name, start = self._units[unit][0], time_text(run.start)
                if shown.get(name) != curve:
                    shown[name] = curve
                    for mw, price in curve.points:
                        yield OfferPoint(start, name, rounded_mw(mw), rounded_price(price), curve.proxy)

    def constraints(self) -> Iterator[Binding]:
        network = self._sced.network
        for number in (2, 3):
            steps: list[Cleared] = [run.steps[number - 1] for run in self.runs]
            flow_mw, shadows = (
                np.array([s.flow_mw for s in steps]),
                np.array([s.shadow_prices for s in steps]),
            )
            over_mw = np.maximum(
                0, np.maximum(flow_mw - network.limit_mw, -flow_mw - network.reverse_limit_mw)
            )
            short_mw = np.array([step.short_mw for step in steps]).round(3)
            penalties = np.select(
                [short_mw > 0, short_mw < 0], [network.shortage_price, network.surplus_price]
            )
            elements = [
                (POWER_BALANCE, None),
                *((name, c.element) for name, c in self.case.constraints.items()),
            ]
            figures = zip(elements, [penalties, *shadows.T], [short_mw, *over_mw.T], strict=True)
            for (name, element), prices, missed_mw in figures:
                violated = missed_mw.round(3) != 0
                if binding := int((violated | (prices.round(2) != 0)).sum()):
                    greatest = rounded_price(max(prices, key=abs)), rounded_mw(max(missed_mw, key=abs))
                    yield Binding(name, element, number, binding, int(violated.sum()), *greatest)

    def look_ahead(self) -> Iterator[Projection]:
        for run in self.runs:
            for moment, steps in self._sced.look_ahead(run):
                times, prices = (time_text(run.start), time_text(moment)), self._prices(steps.pricing)
                for index, mw in zip(run.fleet.units, steps.base.output_mw, strict=True):
                    name, unit = self._units[index]
                    yield Projection(*times, name, unit.location, rounded_mw(mw), prices[unit.location])
                for location in (*self.case.demand_mw, *self.case.hubs):
                    yield Projection(*times, None, location, None, prices[location])

    @cached_property
    def interval_prices(self) -> dict[tuple[str, str], dict[int, Decimal]]:
        """By kind and location, then interval: the mean of the runs' rounded prices, weighted by time."""
        day = operating_day(self.case.day)
        parts: dict[int, list[tuple[int, dict[tuple[str, str], Decimal]]]] = {}
        for run in self.runs:
            pricing = run.steps.pricing
            prices = {("energy", location): price for location, price in self._prices(pricing).items()}
            for name, price in zip(self.case.constraints, pricing.shadow_prices, strict=True):
                prices["shadow", name] = rounded_price(price)
            for interval in range(
                (run.start - day.start) // INTERVAL + 1, (run.end - 1 - day.start) // INTERVAL + 2
            ):
                start = day.interval_start(interval)
                seconds = (min(run.end, start + INTERVAL) - max(run.start, start)) // SECOND
                parts.setdefault(interval, []).append((seconds, prices))
        means: dict[tuple[str, str], dict[int, Decimal]] = {}
        for interval, runs in parts.items():
            weights = [seconds for seconds, _ in runs]
            for key in runs[0][1]:
                means.setdefault(key, {})[interval] = mean_price((prices[key] for _, prices in runs), weights)
        return means

    def events(self) -> Iterator[CloudEvent]:
        return in_time_order(self.run_events(), self.price_events())

    def run_events(self) -> Iterator[CloudEvent]:
        """The mitigated offer caps, then each run's prices and base points."""
        feed, start = Feed("dispatch", self.case.day), self.runs[0].start
        for name, unit in self._units:
            points = [[f"{mw:f}", f"{price:f}"] for mw, price in unit.mitigated_cap]
            yield feed.event(
                "curve.posted", f"{name}/{time_text(start)}", start, resource=name, points=points
            )
        for run in self.runs:
            yield from self._run_events(feed, run)

    def price_events(self) -> Iterator[CloudEvent]:
        """The interval prices, posted as each hour ends."""
        feed, day = Feed("dispatch", self.case.day), operating_day(self.case.day)
        for (kind, location), prices in self.interval_prices.items():
            for hour, group in groupby(prices, hour_of):
                intervals = list(group)
                posted = min(day.hour_start(hour + 1), self.runs[-1].end)
                fields = {"first": intervals[0], "prices": [str(prices[each]) for each in intervals]}
                key = f"{kind}/{location}/{intervals[0]}"
                yield feed.event("price.posted", key, posted, kind=kind, location=location, **fields)

    def _run_events(self, feed: Feed, run: Run) -> Iterator[CloudEvent]:
        start, end = time_text(run.start), time_text(run.end)
        for location, price in self._prices(run.steps.pricing).items():
            key = f"{location}/{start}"
            yield feed.event(
                "lmp.posted", key, run.start, location=location, start=start, end=end, price=price
            )
        for row in self._base_points(run):
            unit, fields = self.case.units[row.resource], row._asdict()
            fields.update(proxy=None, end=end, qse=unit.qse, service=unit.service, train=unit.train)
            yield feed.event("dispatch.solved", f"{row.resource}/{start}", run.end, **fields)

    def _base_points(self, run: Run) -> Iterator[BasePoint]:
        start = time_text(run.start)
        figures = np.array([run.steps.base.output_mw, run.steps.pricing.output_mw, run.output_mw]).T.tolist()
        for index, curve, (two, three, output) in zip(
            run.fleet.units, run.fleet.curves, figures, strict=True
        ):
            name, unit = self._units[index]
            mw = rounded_mw(two), rounded_mw(three), rounded_mw(output)
            yield BasePoint(start, name, unit.location, *mw, curve.proxy)

    def _prices(self, step: Cleared) -> dict[str, Decimal]:
        prices = np.append(step.prices, self._hub_weights @ step.prices / self._hub_weights.sum(axis=1))
        return dict(
            zip([*self._sced.nodes, *self.case.hubs], map(rounded_price, prices.tolist()), strict=True)
        )


def dispatch(case: Source, *, time_limit: float = TIME_LIMIT_SECONDS) -> Dispatch:
    """Run the three steps for each run of a case file, or of the same as a dict.

    Raises BadFile for a bad case, and SolverFailed where the solver proves nothing in `time_limit` seconds.
    """
    file = CaseFile(case)
    checked = file.read(DispatchCase)
    return Dispatch(Sced(checked, OfferBook(checked, file), Clock(time_limit)))
