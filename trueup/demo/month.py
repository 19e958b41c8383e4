"""The demo's month: a retailer and a battery in today's market, as their own analyst would hold it."""

from datetime import date, timedelta

import numpy as np

from ledger.calendar import ONE_DAY, at_clock, month_end, time_text
from trueup.api import Ledger
from trueup.simulator.feed import CloudEvent, mw_texts, price_texts
from trueup.simulator.markets.whole_bill import load, resources
from trueup.simulator.markets.whole_bill.day import NEXT_MORNING, SERVICES, MarketDay
from trueup.simulator.markets.world import ESTIMATED_READS, HUB, LOAD_ZONE, REAL_READS
from trueup.simulator.solver import Floats

RETAILER, BATTERY = "BLUEBONNET", "MESQUITE"
RETAILER_PEAK_MW = {"NORTH": 140, "HOUSTON": 90}
BATTERY_MW, ERCOT_PEAK_MW = 100, 82_000
# The retailer has bought a block of the day's peak hours from another QSE.
TRADE_POINT, TRADE_MW, TRADE_HOURS = LOAD_ZONE + "NORTH", 25, (7, 22)
# Its rights from the hub to Houston: id, auction, block, MW and price.
RIGHTS = (
    ("R1", "annual", "5x16", "20", "2.10"),
    ("R2", "monthly", "5x16", "10", "2.45"),
    ("R3", "annual", "2x16", "30", "1.60"),
)
# Days of the month whose reads are estimates at first.
ESTIMATED_DAYS = (3, 9, 10)
# A small meter that nobody has said to expect. It is not read on the month's last day.
QUIET_METER, QUIET_MWH = f"{RETAILER}_DEPOT", 0.25
# By then the last day's initial statement is due, whatever the holidays, and the real reads have come.
DAYS_AFTER_MONTH = 10
SEED = 0
# ERCOT's monthly figures: for each zone, its auction revenue and its part of the market's load; and the rest.
ZONE_FIGURES = {"NORTH": (12_000_000, 0.35), "HOUSTON": (8_000_000, 0.26)}
FIGURES = {
    "CRRNZREV": 90_000_000,
    "CRRBACRTOT": 30_000_000,
    "CRRFEETOT": 100_000,
    "CRRSAMTTOT": 8_000_000,
    "CRRBAFBBAL": 7_000_000,
    "SUCDA": 380_000,
}
FIGURES_POSTED = timedelta(6)  # After the month's last day.


def recent_month(today: date) -> date:
    """The first day of the latest month that has been billed whole."""
    return ((today - timedelta(DAYS_AFTER_MONTH)).replace(day=1) - ONE_DAY).replace(day=1)


def month_in(ledger: Ledger) -> date | None:
    """The first day of the month that an earlier run began."""
    return next((day for day in ledger.days() if day.day == 1 and ledger.totals(day, party=RETAILER)), None)


class Month:
    def __init__(self, first: date) -> None:
        self.days = [day for n in range(31) if (day := first + timedelta(n)).month == first.month]
        self.markets = {day: _market_day(day) for day in self.days}
        self.events = _standing(self.days[0], self.days[-1])
        self.late_reads: list[CloudEvent] = []
        for day, market in self.markets.items():
            for event in market.events:
                data = event["data"]
                late = day.day in ESTIMATED_DAYS and data.get("meter") != QUIET_METER
                late &= (data.get("kind"), data.get("quality")) == (
                    "load",
                    "actual",
                )
                (self.late_reads if late else self.events).append(event)
        self.events += _figures(self.markets)

    def play(self, ledger: Ledger) -> None:
        """Bill each day when its initial statement is due. The real reads come after that."""
        ledger.import_events(self.events)
        for status in ledger.status((self.days[0], self.days[-1])):
            if status.due and not status.statements:
                ledger.issue(status.day, "initial", as_of=time_text(at_clock(status.due, 17)))
        if not ledger.month_statements(name := f"{self.days[0]:%Y-%m}"):
            ledger.month_issue(name, "initial", as_of=time_text(at_clock(self.days[-1] + FIGURES_POSTED, 17)))
        ledger.import_events(self.late_reads)

    def is_played(self, ledger: Ledger) -> bool:
        last = self.late_reads[-1]
        book = ledger.books.day(date.fromisoformat(last["data"]["day"]))
        return book.known(last["source"], last["id"]) is not None


def _standing(first: date, last: date) -> list[CloudEvent]:
    """The retailer's month: its block deal, the inputs that it expects, and rights from two auctions."""
    feed, agreed = MarketDay(first, SEED).feed("positions"), at_clock(first - timedelta(10), 12)

    def event(type: str, key: str, /, **data: str) -> CloudEvent:
        span = {"first_day": str(first), "last_day": str(last)}
        return feed.event(type, key, agreed) | {"data": span | data}

    deal = {"qse": RETAILER, "counterparty": "PECOS", "side": "buy", "location": TRADE_POINT, "block": "7x16"}
    meter = {"input": "meter", "qse": RETAILER, "kind": "load"}
    right = {
        "holder": RETAILER,
        "kind": "obligation",
        "side": "buy",
        "location": HUB,
        "sink": LOAD_ZONE + "HOUSTON",
    }
    return [
        event("deal.agreed", "D1", deal="D1", **deal, mw=str(TRADE_MW), price="41.50", delivery="physical"),
        event("input.expected", "awards", input="awards", qse=RETAILER),
        *(
            event("input.expected", zone, **meter, meter=f"{RETAILER}_{zone}", location=LOAD_ZONE + zone)
            for zone in RETAILER_PEAK_MW
        ),
        *(
            event("right.awarded", id, right=id, auction=auction, **right, block=block, mw=mw, price=price)
            for id, auction, block, mw, price in RIGHTS
        ),
    ]


def _figures(markets: dict[date, MarketDay]) -> list[CloudEvent]:
    """What ERCOT posts after the month, for the charges that it bills apart."""
    first, last = min(markets), max(markets)
    feed, posted = MarketDay(first, SEED).feed("figures"), at_clock(last + FIGURES_POSTED, 12)
    loads = {day: ERCOT_PEAK_MW * market.load / 4 for day, market in markets.items()}
    peak_mwh = max(each.max() for each in loads.values())

    def figure(name: str, value: float, days: tuple[date, date] = (first, last), **keys: str) -> CloudEvent:
        data = {"first_day": str(days[0]), "last_day": str(days[1]), "name": name, "value": f"{value:.0f}"}
        return feed.event("figure.posted", "/".join([name, *keys.values(), str(days[0])]), posted) | {
            "data": data | keys
        }

    return [
        *(figure(name, value) for name, value in FIGURES.items()),
        *(figure("CRRZREV", revenue, location=zone) for zone, (revenue, _) in ZONE_FIGURES.items()),
        *(figure("RTAMLZTOT", part * peak_mwh, location=zone) for zone, (_, part) in ZONE_FIGURES.items()),
        # A fifth of the market's load has opted out of the uplift.
        *(figure("DERCOTQSELSERTAML", 0.8 * mwh.sum(), (day, day)) for day, mwh in loads.items()),
    ]


def _market_day(day: date) -> MarketDay:
    market = MarketDay(day, SEED)
    market.adopt(whole_market=False)
    _retailer(market)
    resources.battery(market, BATTERY, f"{BATTERY}_BESS", "WEST", BATTERY_MW)
    _totals(market)
    return market


def _retailer(market: MarketDay) -> None:
    delivered, peak = load.post_losses(market, list(RETAILER_PEAK_MW)), market.during(*TRADE_HOURS)
    for zone, peak_mw in RETAILER_PEAK_MW.items():
        expected_mw = peak_mw * market.load
        mwh = expected_mw * delivered * (1 + market.drift(0.015)) / 4
        if market.day.date.day in ESTIMATED_DAYS:
            load.load_read(market, RETAILER, zone, 0.95 * mwh, "estimated", ESTIMATED_READS)
            load.load_read(market, RETAILER, zone, mwh, "actual", REAL_READS)
        else:
            load.load_read(market, RETAILER, zone, mwh, "actual", ESTIMATED_READS)
        traded_mw = TRADE_MW * peak * (LOAD_ZONE + zone == TRADE_POINT)
        market.award(RETAILER, "purchase", LOAD_ZONE + zone, 0.85 * market.hourly(expected_mw) - traded_mw)
    if market.day.date < month_end(market.day.date):
        depot = np.full(market.day.intervals, QUIET_MWH)
        load.load_read(market, RETAILER, "NORTH", depot, "actual", ESTIMATED_READS, QUIET_METER)
    load.obligations(market, RETAILER, _reserve_mw(market, sum(RETAILER_PEAK_MW.values())))


def _reserve_mw(market: MarketDay, peak_mw: float) -> dict[str, Floats]:
    return {x: service.load_share * peak_mw * market.hourly(market.load) for x, service in SERVICES.items()}


def _totals(market: MarketDay) -> None:
    """What ERCOT posts of the whole market, so that a QSE can work out its own shares."""
    load_mwh = ERCOT_PEAK_MW * market.load / 4
    load.post_unaccounted(market, load_mwh * (1.004 + market.drift(0.003)), load_mwh, ESTIMATED_READS)
    neutrality = load_mwh * (0.12 + market.drift(0.15))
    for name, values in (("load_mwh", mw_texts(load_mwh)), ("LARTRNAMT", price_texts(neutrality))):
        market.post("totals", "total.posted", name, NEXT_MORNING, name=name, values=values)
    market.determinant("BSSAMTTOT", np.full(market.day.hours, -980))
    if market.co_optimised:
        market.determinant("SPDAMTTOT", (900 * np.exp(market.drift(0.5))).round(2))
        for service, mw in _reserve_mw(market, ERCOT_PEAK_MW).items():
            market.determinant(f"DAPC{service}QTOT", mw.round(1))
