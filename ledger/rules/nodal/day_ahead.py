"""Day-ahead energy (§4.6.2) and point-to-point obligations (§4.6.3, §7.9.2.1)."""

from collections.abc import Iterable, Iterator

from ledger.events.nodal import DamAwarded
from ledger.rules.language import (
    Day,
    Label,
    Line,
    Series,
    hourly_sum,
    listed_mw,
    price,
    rounded,
    rule,
    total,
)


def awarded_mw(day: Day, qse: str, kind: str, point: str, sink: str | None = None) -> Series:
    awards = day.records(DamAwarded, qse=qse, kind=kind, location=point, sink=sink)
    return total(
        listed_mw(day, award, Label(kind, "awarded day-ahead", "MW", award.award)) for award in awards
    )


def awards(day: Day) -> Iterable[tuple[str, ...]]:
    return day.distinct(DamAwarded, "qse", "kind", "location", "sink")


def purchases(day: Day) -> list[tuple[str, str]]:
    return [(qse, point) for qse, kind, point, _ in awards(day) if kind == "purchase"]


def sales(day: Day) -> list[tuple[str, str]]:
    return [(qse, point) for qse, kind, point, _ in awards(day) if kind == "sale"]


def paths(day: Day) -> list[tuple[str, str, str]]:
    return [(qse, source, sink) for qse, kind, source, sink in awards(day) if kind == "ptp"]


@rule("DAEPAMT", "Day-ahead energy charge", section="4.6.2", per="hour", each=purchases)
def energy_charge(day: Day, qse: str, point: str) -> Iterator[Line]:
    yield Line(
        qse, rounded(price(day, "DASPP", "day_ahead", point) * awarded_mw(day, qse, "purchase", point)), point
    )


@rule("DAESAMT", "Day-ahead energy payment", section="4.6.2", per="hour", each=sales)
def energy_payment(day: Day, qse: str, point: str) -> Iterator[Line]:
    yield Line(
        qse, rounded(-price(day, "DASPP", "day_ahead", point) * awarded_mw(day, qse, "sale", point)), point
    )


@rule("DARTOBLAMT", "Point-to-point obligation bought day-ahead", section="4.6.3", per="hour", each=paths)
def obligation_charge(day: Day, qse: str, source: str, sink: str) -> Iterator[Line]:
    spread = price(day, "DASPP", "day_ahead", sink) - price(day, "DASPP", "day_ahead", source)
    yield Line(qse, rounded(spread * awarded_mw(day, qse, "ptp", source, sink)), f"{source}>{sink}")


@rule("RTOBLAMT", "Point-to-point obligation settled in real time", section="7.9.2.1", per="hour", each=paths)
def obligation_payment(day: Day, qse: str, source: str, sink: str) -> Iterator[Line]:
    spread = price(day, "RTSPP", "energy", sink) - price(day, "RTSPP", "energy", source)
    amount = -hourly_sum(spread) / 4 * awarded_mw(day, qse, "ptp", source, sink)
    yield Line(qse, rounded(amount), f"{source}>{sink}")
