"""Securitization uplift (§27.3): so many dollars a day, shared by the load that has not opted out."""

from collections.abc import Iterator
from datetime import date

from ledger.engine.day import Evidence
from ledger.engine.trace import Trace
from ledger.events.common import MeterRead
from ledger.rules.language import Label, Lack, Series, greatest, only, rounded
from ledger.rules.monthly.loads import day_total, exact
from ledger.rules.monthly.month import Figure, Line, Month, Value, remembered, rule
from ledger.rules.monthly.shares import ROUNDED_ONCE

INVOICE = "securitization uplift"

daily_amount = Figure(
    "SUCDA",
    "the uplift to collect each day",
    "$",
    "ERCOT's market notice of each change",
    lasts="until changed",
)
bearing_load = Figure(
    "DERCOTQSELSERTAML", "the market's load that bears the uplift", "MWh",
    "the market's real-time extract (MODE) of the day", lasts="day", least=0,
)  # fmt: skip
opted_out = Figure(
    "OPTOUTLSERTAML", "the QSE's load that opted out", "MWh", "your own real-time extract (CODE) of the day",
    ("qse",), lasts="day", if_absent="0", least=0,
)  # fmt: skip
FIGURES = (daily_amount, bearing_load, opted_out)


@remembered
def posted_days(month: Month) -> list[int]:
    """The days of the month on which any of the figures is in force."""
    spans = {each[1:] for f in FIGURES for keys in f.stated(month) for each in f.postings(month, *keys)}
    return [day.day for day in month.dates if any(first <= day <= last for first, last in spans)]


def _load_on(month: Month, qse: str, day: date) -> Value:
    if not (qses := month.loads(day).qses):
        return Lack(MeterRead.TYPE, "" if month.whole_market else qse, "", "no load on this day", day.day)
    if (mwh := exact(qses[qse][0]) if qse in qses else 0) is None:
        return Lack(MeterRead.TYPE, qse, "", "its load is pending: see the day's own gaps", day.day)
    return mwh


def day_load(month: Month, qse: str) -> Series:
    def cite(index: int) -> Evidence:
        if qse not in month.loads(day := month.dates[index]).qses:
            return Evidence()
        mwh = day_total(month.facts(day), qse)
        return Evidence([*Trace(None).of(mwh.with_origin("step", label, mwh), 0).beneath])

    label = Label("load", "its adjusted metered load over the day", "MWh", qse, per="day")
    return month.given(label, [_load_on(month, qse, day) for day in month.dates], cite)


@rule(
    "LASUCAMT", "Securitization uplift", section="27.3", invoice=INVOICE, per="day", figures=FIGURES,
    readings=[ROUNDED_ONCE],
)  # fmt: skip
def uplift_charge(month: Month) -> Iterator[Line]:
    pool = only(daily_amount(month), posted_days(month), len(month.dates))
    loads = {qse: greatest(0, day_load(month, qse) - opted_out(month, qse)) for qse in month.load_points}
    if month.whole_market:
        amounts = month.share_out(pool, loads, Lack(MeterRead.TYPE, "", "", "no load to carry a pool"), "day")
    else:
        amounts = {qse: rounded(pool * mwh / bearing_load(month, divides=True)) for qse, mwh in loads.items()}
    yield from (Line(qse, month.of_one_kind(amount)) for qse, amount in amounts.items())


RULES = (uplift_charge,)
