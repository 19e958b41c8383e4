"""The calendar, and which of a day's events is in force for each fact."""

from datetime import UTC, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from tests.model.numbers import Unknown, exact, greatest

CHICAGO = ZoneInfo("America/Chicago")
DAY = timedelta(days=1)


def at_clock(day, hour):
    return datetime.combine(day, time(hour), CHICAGO).astimezone(UTC)


def moment(text):
    return datetime.fromisoformat(text).astimezone(UTC)


def intervals_in(day):
    return (at_clock(day + DAY, 0) - at_clock(day, 0)) // timedelta(minutes=15)


def intervals_of(hour):
    return range(4 * hour - 3, 4 * hour + 1)


def is_business_day(day):
    fixed = (day.month, day.day) in ((1, 1), (7, 4), (12, 24), (12, 25))
    mondays = {1: range(15, 22), 5: range(25, 32), 9: range(1, 8)}
    thanksgiving = {3: range(22, 29), 4: range(23, 30)}
    return not (
        day.weekday() > 4
        or fixed
        or (day.weekday() == 0 and day.day in mondays.get(day.month, ()))
        or (day.month == 11 and day.day in thanksgiving.get(day.weekday(), ()))
    )


def prices_final(day, business_days):
    while business_days:
        day += DAY
        business_days -= is_business_day(day)
    return at_clock(day, 16)


def by_period(data, field):
    values = enumerate(data.get(field) or (), data.get("first", 1))
    return {period: exact(value) for period, value in values if value is not None}


def in_force(postings, final=None):
    """The price that counts, of (data, price) pairs in the order that they were stated."""
    approved = [price for data, price in postings if data.get("board_approved")]
    timely = [price for data, price in postings if final is None or data["time"] <= final]
    earliest = [price for data, price in postings if data["time"] == postings[0][0]["time"]]
    return (approved or timely or earliest)[-1]


class Day:
    def __init__(self, events, date):
        self.all_events, self.date, self.start = events, date, at_clock(date, 0)
        self.intervals = range(1, intervals_in(date) + 1)
        self.hours = range(1, intervals_in(date) // 4 + 1)
        own = [event for event in events if event["data"]["day"] == str(date)]
        own.sort(key=lambda event: (moment(event["time"]), event["source"], event["id"]))
        self.events = [(event["type"], event["data"] | {"time": moment(event["time"])}) for event in own]
        self.final = None
        self._series = {}

    @cached_property
    def before(self):
        return Day(self.all_events, self.date - DAY)

    def of(self, type):
        """The data of one type of event, the weakest first."""
        return [data for its_type, data in self.events if its_type == type]

    def wholes(self, type, name):
        return {data[name]: data for data in self.of(type)}

    def series(self, type, field, *names, at=None):
        """(*names, period) -> value, as the events up to a time left it."""
        if (type, field, at) not in self._series:
            self._series[type, field, at] = {
                (*(data[name] for name in names), period): value
                for data in self.of(type)
                if at is None or data["time"] <= at
                for period, value in by_period(data, field).items()
            }
        return self._series[type, field, at]

    @cached_property
    def postings(self):
        found = {}
        for data in self.of("price.posted"):
            for period, price in by_period(data, "prices").items():
                key = (data["kind"], data["location"], data.get("market"), period)
                found.setdefault(key, []).append((data, price))
        return found

    def price(self, kind, location, period, market=None):
        postings = self.postings.get((kind, location, market, period))
        if not postings:
            return Unknown((kind, location, period))
        return in_force(postings, self.final if kind in ("energy", "energy_weighted") else None)

    def held(self):
        """(location, interval) wherever a late posting, not approved, differs from the price in force."""
        return {
            (location, period)
            for (kind, location, _, period), postings in self.postings.items()
            for data, price in postings
            if self.final and kind in ("energy", "energy_weighted")
            if data["time"] > self.final and not data.get("board_approved")
            if price != self.price(kind, location, period)
        }

    @cached_property
    def reads(self):
        """meter -> interval -> ((qse, location, kind), MWh)"""
        found = {}
        for data in sorted(self.of("meter.read"), key=lambda data: data.get("quality") != "estimated"):
            for interval, mwh in by_period(data, "mwh").items():
                owner = (data["qse"], data["location"], data["kind"])
                found.setdefault(data["meter"], {})[interval] = (owner, mwh)
        return found

    def read(self, meter, interval):
        return self.reads.get(meter, {}).get(interval, (None, Unknown(("read", meter, interval))))[1]

    @cached_property
    def metered(self):
        """(qse, location, kind) -> interval -> MWh. A hole may be anyone's who had the meter."""
        found = {}
        for meter, reads in self.reads.items():
            owners = {owner for owner, _ in reads.values()}
            for interval in self.intervals:
                for owner in [reads[interval][0]] if interval in reads else owners:
                    found.setdefault(owner, dict.fromkeys(self.intervals, 0))
                    found[owner][interval] += self.read(meter, interval)
        return found

    def mwh(self, qse, location, kind, interval):
        return self.metered.get((qse, location, kind), {}).get(interval, 0)

    def load_weights(self, intervals):
        load = {}
        for (qse, _, kind), mwh in self.metered.items():
            if kind == "load":
                load[qse] = load.get(qse, 0) + sum(mwh[interval] for interval in intervals)
        return {qse: greatest(0, mwh) for qse, mwh in load.items()}
