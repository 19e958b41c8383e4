"""Made-up deals, rights and flat prices."""

from datetime import date, timedelta
from decimal import Decimal

from ledger.calendar import operating_day, parse_days
from tests.support import event

AGREED = "2021-01-05T00:00:00-06:00"
DAY = "2026-07-15"
JULY = {"first_day": "2026-07-01", "last_day": "2026-07-31"}


def deal(id="D1", time=AGREED, **data):
    usual = {"deal": id, "qse": "ALAMO", "counterparty": "CONCHO", "side": "buy", "location": "LZ_NORTH"}
    usual |= {"block": "5x16", "mw": "10", "price": "50", "delivery": "physical", **JULY}
    return event("deal.agreed", f"{id}@{time}", time, **usual | data)


def right(id="R1", time=AGREED, **data):
    usual = {"right": id, "auction": "annual", "holder": "XALAMO", "kind": "obligation", "side": "buy"}
    usual |= {"location": "HB_WEST", "sink": "LZ_NORTH", "block": "5x16", "mw": "20", "price": "3", **JULY}
    return event("right.awarded", f"right {id}@{time}", time, **usual | data)


def trade(id, mw, day=DAY, **data):
    usual = {"day": day, "trade": id, "buyer": "ALAMO", "location": "LZ_NORTH", "first": 25, "mw": [mw] * 64}
    data = {name: value for name, value in (usual | data).items() if value is not None}
    return event("trade.reported", f"{id}/{day}", AGREED, **data)


def posted(name, values, day=DAY, **keys):
    keys = {"qse": "XALAMO", "location": "HB_WEST", "sink": "LZ_NORTH"} | keys
    keys = {key: value for key, value in keys.items() if value}
    return event("determinant.posted", f"{name}/{day}", AGREED, day=day, name=name, values=values, **keys)


def each_day(days):
    first, last = parse_days(days)
    return [first + timedelta(count) for count in range((last - first).days + 1)]


def prices(days=DAY):
    """LZ_NORTH at $40 in real time and $30 day-ahead, which is $4 above HB_WEST."""
    series = [("energy", "LZ_NORTH", "40"), ("day_ahead", "LZ_NORTH", "30"), ("day_ahead", "HB_WEST", "26")]
    return [
        event(
            "price.posted", f"{kind}/{at}/{day}", AGREED, day=str(day), kind=kind, location=at, prices=listed
        )
        for day in each_day(days)
        for kind, at, price in series
        for listed in [[price] * _periods(day, kind)]
    ]


def _periods(day: date, kind):
    return operating_day(day).intervals if kind == "energy" else operating_day(day).hours


def total(trueup, days=DAY, *filters):
    rows = trueup.rows("charges", days, *filters, code=None)
    return sum(Decimal(row["amount"]) for row in rows if row["amount"])


def gaps(trueup, days=DAY):
    return [
        (row["level"], row["input"], row["periods"], row["detail"])
        for row in trueup.rows("gaps", days, code=None)
    ]
