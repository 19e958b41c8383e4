"""Premises added up the slow way: one premise and one interval at a time, from nothing, each time."""

from collections import Counter, defaultdict
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from math import floor
from typing import NamedTuple
from zoneinfo import ZoneInfo

TEXAS = ZoneInfo("America/Chicago")


class Span(NamedTuple):
    esiid: str
    start: date
    stop: date | None
    qse: str
    location: str
    tdsp: str
    loss_code: str
    weather_zone: str | None = None


class Read(NamedTuple):
    esiid: str
    day: date
    wh: tuple[int, ...]
    channel: str = "load"
    stated_at: datetime | None = None


class Proxy(NamedTuple):
    day: date
    weather_zone: str
    proxy_day: date
    rank: int


@cache
def clock(day):
    """The hour and minute on the wall at the start of each interval."""
    start, end = (datetime.combine(day + timedelta(n), time(), TEXAS).astimezone(UTC) for n in (0, 1))
    moments = (start + timedelta(minutes=15 * n) for n in range((end - start) // timedelta(minutes=15)))
    return [(local.hour, local.minute) for local in (each.astimezone(TEXAS) for each in moments)]


@cache
def same_weekdays(day):
    earlier = (day - timedelta(back) for back in range(1, 366))
    return [each for each in earlier if each.weekday() == day.weekday()]


def copied(wh, source, day):
    theirs = clock(source)
    if len(theirs) == len(clock(day)):
        return list(wh)
    return [wh[theirs.index((h, m) if (h, m) in theirs else (h - 1, m))] for h, m in clock(day)]


class Model:
    def __init__(self):
        self.spans, self.reads, self.proxies = {}, {}, {}

    def take(self, facts):
        for fact in facts:
            if isinstance(fact, Span):
                self.spans[fact.esiid, fact.start] = fact
            elif isinstance(fact, Proxy):
                self.proxies[fact.day, fact.weather_zone, fact.rank] = fact
            else:
                old = self.reads.get(key := (fact.esiid, fact.day, fact.channel))
                if not (old and old.stated_at and fact.stated_at and fact.stated_at < old.stated_at):
                    self.reads[key] = fact

    def days(self):
        return sorted({day for _, day, _ in self.reads})

    def registered(self, day):
        begun = (each for each in self.spans.values() if each.start <= min(day, each.stop or day))
        latest = {span.esiid: span for span in sorted(begun, key=lambda span: span.start)}
        return {esiid: span for esiid, span in latest.items() if day <= (span.stop or day)}

    def own(self, span, day):
        """The basis of a premise's values, and its Wh of load and of export unless it needs the mean."""
        proxies = [p for p in self.proxies.values() if (p.day, p.weather_zone) == (day, span.weather_zone)]
        sources = [
            ("read", day),
            *(("proxy_day", each.proxy_day) for each in sorted(proxies, key=lambda each: each.rank)),
            *(("same_weekday", each) for each in same_weekdays(day)),
        ]
        for basis, source in sources:
            if load := self.reads.get((span.esiid, source, "load")):
                export = self.reads.get((span.esiid, source, "export"))
                channels = load.wh, export.wh if export else [0] * len(load.wh)
                return basis, [copied(wh, source, day) for wh in channels]
        return "mean", None

    def premises(self, day):
        """Each registered premise's cut, basis and two channels."""
        found = {esiid: (span[3:7], *self.own(span, day)) for esiid, span in self.registered(day).items()}
        for esiid, (cut, basis, _) in found.items():
            if basis != "mean":
                continue
            read = [values for other, how, values in found.values() if (other, how) == (cut, "read")]
            means = [
                [floor(Fraction(sum(wh), len(read)) + Fraction(1, 2)) for wh in zip(*channel, strict=True)]
                for channel in zip(*read, strict=True)
            ]
            found[esiid] = (cut, "mean", means) if read else (cut, "missing", None)
        return found

    def meters(self):
        """By day, cut and quality: the premises by basis, and the MWh, or None where load is missing."""
        meters = {}
        for day in self.days():
            members = defaultdict(list)
            for cut, basis, values in self.premises(day).values():
                members[cut].append((basis, values))
            for cut, premises in members.items():
                for quality in ("actual", "estimated"):
                    own = [each for each in premises if (each[0] == "read") == (quality == "actual")]
                    counts = Counter(basis for basis, _ in own)
                    mwh = None
                    if not counts["missing"]:
                        mwh = [
                            Fraction(sum(load[at] - export[at] for _, (load, export) in own), 10**6)
                            for at in range(len(clock(day)))
                        ]
                    meters[day, cut, quality] = counts, mwh
        return meters

    def unregistered(self, day):
        return len({esiid for esiid, of, _ in self.reads if of == day} - self.registered(day).keys())
