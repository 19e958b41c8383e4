"""Makes series of one determinant's cuts: which add up, which repeat, and which replace others."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import reduce
from itertools import pairwise

from ledger.calendar import Instant
from ledger.decimals import EXACT
from ledger.errors import BadFile
from ledger.files.formats.ercot.extracts.cuts import Cut, Misfit


class Conflict(BadFile):
    def __init__(self, one: Cut, other: Cut, why: str) -> None:
        where = f"line {one.line}" if one.member == other.member else f"{one.member.name}, line {one.line}"
        super().__init__([other.fault("", f"conflict: {where} gives this series other values, {why}")])
        self.cut = other


def by_keys(cuts: Iterable[Cut]) -> list[list[Cut]]:
    return _grouped(cuts, lambda cut: (*cut.keys.items(), cut.hourly))


def statements(cuts: list[Cut], adds: bool) -> list[Cut]:
    """What each run and extract says of one series, oldest first. The last is in force."""
    extracts = _grouped(cuts, lambda cut: (cut.member.run_number, cut.member.market, cut.member.table))
    stated = sorted(
        (_of_one_extract(each, adds) for each in extracts), key=lambda cut: (_time(cut), _run(cut))
    )
    # A later run wins whatever its time, and the ledger goes by time alone.
    kept = [
        cut
        for cut in stated
        if not any(0 < _run(cut) < _run(other) and _time(other) <= _time(cut) for other in stated)
    ]
    for one, other in pairwise(kept):
        if one.time == other.time and one.values != other.values:
            raise Conflict(one, other, "at the same LSTIME")
    return list({cut.time: cut for cut in kept}.values())


def _of_one_extract(cuts: list[Cut], adds: bool) -> Cut:
    parts = [_latest(each) for each in _grouped(cuts, lambda cut: cut.identity)]
    return reduce(_added if adds else _alike, parts)


def _latest(cuts: list[Cut]) -> Cut:
    """The rows of one header. Those of its last channel count, and may each hold a part of the day."""
    channel = max(cut.channel for cut in cuts)
    return reduce(_overlaid, sorted((cut for cut in cuts if cut.channel == channel), key=_time))


def _overlaid(one: Cut, other: Cut) -> Cut:
    pairs = list(zip(one.values, other.values, strict=True))
    if one.time == other.time and any(None not in pair and pair[0] != pair[1] for pair in pairs):
        raise Conflict(one, other, "at the same LSTIME")
    return other._replace(values=[old if new is None else new for old, new in pairs])


def _added(one: Cut, other: Cut) -> Cut:
    def add(first: Decimal | None, second: Decimal | None) -> Decimal | None:
        return second if first is None else first if second is None else EXACT.add(first, second)

    return max(one, other, key=_time)._replace(values=list(map(add, one.values, other.values)))


def _alike(one: Cut, other: Cut) -> Cut:
    if one.values != other.values:
        raise Conflict(one, other, "and it is not one that adds up")
    return max(one, other, key=_time)


def start_type(cut: Cut) -> str:
    return next((each.partition("=")[2] for each in cut.identity if each.startswith("STARTTYPE=")), "")


def by_start_type(cuts: list[Cut], started: Cut) -> list[Cut]:
    """Of a price for each type of start, that of the type which `started` gives each hour. 0 is no start."""
    chosen = []
    for extract in _grouped(cuts, lambda cut: (cut.member.run_number, cut.member.market, cut.member.table)):
        prices = {start_type(each[0]): _of_one_extract(each, False) for each in _grouped(extract, start_type)}
        values = [
            type if not type else prices[name].values[hour] if (name := f"{type:.0f}") in prices else None
            for hour, type in enumerate(started.values)
        ]
        chosen.append(max(prices.values(), key=_time)._replace(values=values))
    return chosen


def latest_time(cuts: Iterable[Cut | Misfit]) -> Instant | None:
    return max(cuts, key=_time).time


def in_force(cuts: Iterable[Cut], adds: bool) -> Iterator[Cut | Conflict]:
    for series in by_keys(cuts):
        try:
            yield statements(series, adds)[-1]
        except Conflict as conflict:
            yield conflict


def _grouped(cuts: Iterable[Cut], key: Callable[[Cut], object]) -> list[list[Cut]]:
    groups = defaultdict(list)
    for cut in cuts:
        groups[key(cut)].append(cut)
    return list(groups.values())


def _run(cut: Cut) -> int:
    return cut.member.run_number


def _time(cut: Cut | Misfit) -> tuple[bool, int]:
    """One with no LSTIME is taken as stated now."""
    return cut.time is None, cut.time or 0
