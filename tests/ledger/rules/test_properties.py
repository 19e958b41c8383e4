"""The ledger's promises, on awkward markets under every rulebook and on days of every length.

Set TRUEUP_TEST_SEEDS to try more markets than the default.
"""

import random
from collections import Counter
from fractions import Fraction

import pytest

from tests import model
from tests.ledger.rules.support import SEEDS, amounts, missing, periods_in
from tests.markets import RULEBOOKS, days_of, market
from trueup import Ledger

CLEARED = ["PCRP LPCRP USRP TCRPAYRP CSCRP UCRP", "PCOOMRP VCOOMRP LAOOMRP", "LCP LALCP"]
POOLS = {
    "prr405": CLEARED,
    "net-capacity": CLEARED,
    "cost-capped": CLEARED,
    "prr676": ["PCRP LPCRP PCOOMRP VCOOMRP USRP UCRP", "LCP LALCP"],
    "nodal": ["RTEIAMT RTOBLAMT LARTRNAMT"],
    "nprr444": ["RTEIAMT RTOBLAMT LARTRNAMT", "SRDIAMT SRDDAMT LASRDAMT"],
}

pytestmark = pytest.mark.parametrize(
    ("rulebook", "day", "seed"),
    [
        (rulebook, day, 100 * seed + number)
        for seed in SEEDS
        for number, rulebook in enumerate(RULEBOOKS)
        for day in days_of(rulebook)
    ],
)


def test_the_product_agrees_with_the_model(ledger, rulebook, day, seed):
    events = market(rulebook, day, seed)
    ledger.import_events(events)
    expected = model.settle(events, day)
    assert amounts(ledger.charges(day)) == expected.amounts != {}
    assert missing(ledger) == []
    held = [gap for gap in ledger.gaps(day) if gap.input == "price.posted"]
    assert {(gap.location, period) for gap in held for period in periods_in(gap)} == expected.held

    rival = random.Random(f"{day} {seed}").choice([each for each in RULEBOOKS if day in days_of(each)])
    assert amounts(ledger.charges(day, rulebook=rival)) == model.settle(events, day, rival).amounts


def test_pools_net_to_zero_in_every_hour(ledger, rulebook, day, seed):
    ledger.import_events(market(rulebook, day, seed + 50))
    rows = ledger.charges(
        day, parameters={"whole_market": True} if rulebook in ("nodal", "nprr444") else None
    )
    for pool in POOLS[rulebook]:
        lines = [row for row in rows if row.charge in pool.split()]
        by_hour = Counter()
        for row in lines:
            by_hour[row.hour] += row.amount
        assert not any(by_hour.values()), pool
        assert lines or pool != POOLS[rulebook][0]


def test_corrections_of_one_period_each_give_what_a_single_import_gives(
    tmp_path, ledger, rulebook, day, seed
):
    events, chance = market(rulebook, day, seed + 60), random.Random(f"{day} {seed}")
    ledger.import_events(events)
    listed = [(each, field) for each in events for field in ("mwh", "prices") if each["data"].get(field)]
    for number in range(12):
        batch = []
        for original, field in chance.sample(listed, chance.randint(1, 6)):
            data = original["data"]
            first = data.get("first", 1) + chance.randrange(len(data[field]))
            data = data | {"first": first, field: [f"{chance.randrange(1, 90)}.{'5' * (number + 1)}"]}
            data |= {"board_approved": True} if field == "prices" else {"quality": "actual"}
            id = f"late-{number}-{len(batch)}"
            time = f"2030-01-{chance.randint(10, 12)}T00:00:00Z"
            batch.append(original | {"id": id, "time": time, "data": data})
        ledger.import_events(batch)
        events += batch
    with Ledger(tmp_path / "at-once.db") as at_once:
        at_once.import_events(events)
        assert ledger.charges() == at_once.charges()
        assert ledger.status() == at_once.status()


def test_order_repeats_and_batches_change_nothing(tmp_path, ledger, rulebook, day, seed):
    events, chance = market(rulebook, day, seed + 70), random.Random(f"{day} {seed}")
    arrivals = events + chance.sample(events, 20)
    chance.shuffle(arrivals)
    # The last events come one at a time, when there is most running state for them to disturb.
    ends = sorted({*chance.sample(range(1, len(arrivals)), 4), *range(len(arrivals) - 8, len(arrivals) + 1)})
    for start, end in zip([0, *ends], ends, strict=False):
        ledger.import_events(arrivals[start:end])

    with Ledger(tmp_path / "at-once.db") as at_once:
        at_once.import_events(events)
        assert ledger.charges() == at_once.charges()
        assert ledger.gaps() == at_once.gaps()
    assert ledger.verify().ok

    totals, versions = Counter(), Counter()
    for emitted in ledger.journal(day):
        line = emitted["data"]
        key = tuple(line[name] for name in ("party", "charge", "location", "resource", "hour", "interval"))
        totals[key] += Fraction(line["delta"])
        versions[key] += 1
        assert Fraction(line["delta"]) != 0
        assert (Fraction(line["amount"]), line["version"]) == (totals[key], versions[key])
        assert emitted["type"] == ("charge.assessed" if versions[key] == 1 else "charge.resettled")
    assert {key: total for key, total in totals.items() if total} == amounts(ledger.charges(day))
