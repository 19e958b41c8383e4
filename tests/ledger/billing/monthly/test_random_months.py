"""The product beside the plain model."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.ledger.billing.monthly.support import (
    LATE,
    adopted,
    days_of,
    figure,
    intervals,
    load,
    market,
    shortfall,
)
from tests.model import month as model

PLACES = [("A", "LZ_NORTH"), ("A", "LZ_CPS"), ("B", "LZ_NORTH"), ("B", "LZ_RAYBN"), ("C", "LZ_SOUTH")]
KEYS = {
    "RTAMLZTOT": ["location"],
    "MLRS": ["qse"],
    "MLRSZ": ["qse", "location"],
    "OPTOUTLSERTAML": ["qse", "day"],
}
KEYS |= {name: ["location", "auction"] for name in ("CRRZREV", "PCRRZREV")} | {"CRRNZREV": ["auction"]}
KEYS |= {"SUCDA": ["day"], "DERCOTQSELSERTAML": ["day"]}


def texts(values):
    return [str(Decimal(each.numerator) / each.denominator) for each in values]


def random_figures(chance, days, whole):
    def amount(most):
        return Fraction(chance.randrange(1, most * 100), 100)

    figures = {("CRRNZREV", auction): amount(10**8) for auction in "xy"} | {("PCRRNZREV",): amount(10**5)}
    for zone in ("NORTH", "SOUTH"):
        figures |= {("CRRZREV", zone, auction): amount(10**7) for auction in "xy"}
        figures |= {("PCRRZREV", zone): amount(10**5), ("RTAMLZTOT", zone): 500 + amount(9000)}
    for name, most in (
        ("CRRBACRTOT", 10**7),
        ("CRRFEETOT", 10**5),
        ("CRRSAMTTOT", 10**7),
        ("CRRBAFBBAL", 10**7),
    ):
        figures[name,] = amount(most)
    figures |= {("SUCDA", day): amount(10**6) for day in (1, chance.choice(days))}
    figures |= {("DERCOTQSELSERTAML", day): 10**5 + amount(10**6) for day in days}
    figures |= {("OPTOUTLSERTAML", chance.choice("AC"), chance.choice(days)): amount(9000) for _ in range(9)}
    if chance.random() < 0.3:
        figures |= {("PEAKDAY",): chance.choice(days), ("PEAKINTERVAL",): chance.randint(1, 92)}
    if not whole and chance.random() < 0.5:
        figures |= {("MLRS", "B"): amount(1), ("MLRSZ", "A", "SOUTH"): amount(1)}
    return figures


def posted(month, name, keys, value):
    named = dict(zip(KEYS.get(name, ()), keys, strict=False))
    day = f"{month}-{named.pop('day'):02}" if "day" in named else None
    stated = figure(name, *texts([value]), month, day=day, **named)
    if name == "SUCDA":
        del stated["data"]["last_day"]
    return stated


@pytest.mark.parametrize("whole", [False, True], ids=["shadowed", "whole"])
@pytest.mark.parametrize("month", ["2024-02", "2026-03", "2026-11"])
def test_the_model_agrees(ledger, month, whole):
    chance = random.Random(f"{month} {whole}")
    dates = dict(enumerate(days_of(month), 1))

    def series(day, least, most):
        return [Fraction(chance.randint(least * 8, most * 8), 8) for _ in range(intervals(dates[day]))]

    # A's load may be below 0, and the market's has ties.
    loads = {(qse, at, day): series(day, -20 if qse == "A" else 1, 40) for qse, at in PLACES for day in dates}
    totals = None if whole else {day: series(day, 20_000, 20_020) for day in dates}
    figures = random_figures(chance, list(dates), whole)
    events = [adopted(month, whole_market=whole)]
    events += [load(dates[day], texts(mwh), qse, at) for (qse, at, day), mwh in loads.items()]
    events += [market(dates[day], texts(mwh)) for day, mwh in (totals or {}).items()]
    events += [posted(month, name, keys, value) for (name, *keys), value in figures.items()]
    for day in chance.sample(list(dates.values()), 3):
        held = {
            each["id"]: each for holder in "AH" for each in shortfall(day, chance.randint(1, 10**5), holder)
        }
        events += held.values()
    ledger.import_events(chance.sample(events, len(events)))
    charged = Counter()
    for row in ledger.charges(month, charge="DACRRSAMT"):
        charged[row.party] += Fraction(row.amount)
    assert sorted(charged) == ["A", "H"]

    def ours(**choice):
        rows = ledger.month_charges(month, **choice)
        return {
            (row.day and row.day.day, row.party, row.charge, row.location): Fraction(row.amount)
            for row in rows
        }

    before = model.settle(loads, totals, charged, figures)
    assert ours() == before
    assert not ledger.month_gaps(month).failed
    ledger.month_issue(month, "initial", as_of="2026-08-10")

    late = []
    for qse, at, day in chance.sample(list(loads), 6):
        loads[qse, at, day] = series(day, 1, 60)
        late.append(load(dates[day], texts(loads[qse, at, day]), qse, at, LATE))
    ledger.import_events(late)
    after = model.settle(loads, totals, charged, figures)
    assert (ours(), ours(as_of="2026-08-10")) == (after, before)
    moved = Counter()
    for change in ledger.month_diff(month):
        moved[change.party] += Fraction(change.amount)
    for party in "ABC":
        assert moved[party] == sum(n for key, n in after.items() if key[1] == party) - sum(
            n for key, n in before.items() if key[1] == party
        )
    if whole:
        pool = sum(value for key, value in figures.items() if key[0].endswith("NZREV"))
        assert sum(amount for key, amount in ours().items() if key[2] == "LACMRNZAMT") == -pool
