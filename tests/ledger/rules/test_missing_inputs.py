"""Take away one needed input: just the lines that need it wait, `gaps` names it, and it can come later."""

import random

import pytest

from tests import model
from tests.ledger.rules.support import SEEDS, amounts, missing, periods_in
from tests.markets import ZONAL, days_of, market
from tests.model.facts import by_period

# An event type's list, if it has one, and the fields that name one of its facts.
FACTS = {
    "meter.read": ("mwh", "meter"),
    "price.posted": ("prices", "kind", "location", "market"),
    "telemetry.reported": ("hsl_mw", "qse", "location"),
    "total.posted": ("values", "name"),
    "costs.posted": (None, "category"),
    "rprs.announced": (None, "market"),
    "curve.posted": (None, "resource"),
    "lmp.posted": (None, "location"),
}
READS = ["meter.read load", "meter.read generation"]
CLEARED = [*READS, "rprs.announced", "price.posted rprs"]
NODAL = [*READS, "price.posted energy", "price.posted day_ahead"]
INPUTS = {
    "prr405": [*CLEARED, "costs.posted", "price.posted energy", "price.posted rprs_shadow"],
    "net-capacity": [*CLEARED, "telemetry.reported"],
    "cost-capped": [*CLEARED, "price.posted capacity"],
    "prr676": [*READS, "costs.posted", "price.posted energy", "price.posted shadow"],
    "nodal": [*NODAL, "total.posted"],
    "nprr444": [*NODAL, "curve.posted", "lmp.posted"],
}


def fact_of(event):
    return event["type"], event["data"]["day"], *(event["data"].get(n) for n in FACTS[event["type"]][1:])


def without(events, example, period):
    """The events with nothing said of one fact, and the events that would say it."""
    field, kept, taken = FACTS[example["type"]][0], [], []
    for event in events:
        data = event["data"]
        if event["type"] != example["type"] or fact_of(event) != fact_of(example):
            kept.append(event)
        elif field is None:
            taken.append(event)
        elif period in by_period(data, field):
            values, index = list(data[field]), period - data.get("first", 1)
            # "!" sorts before every digit, so the new ids break ties as the old ones did.
            taken.append(
                event | {"id": event["id"] + "!", "data": data | {"first": period, field: [values[index]]}}
            )
            values[index] = None
            kept.append(event | {"data": data | {field: values}})
        else:
            kept.append(event)
    return kept, taken


def needed_input(rulebook, day, type, kind, seed):
    """A market, and an input of this kind that the model cannot do without."""
    for attempt in range(100 * seed, 100 * seed + 100):
        events, chance = market(rulebook, day, attempt), random.Random(f"{rulebook} {attempt}")
        examples = [e for e in events if e["type"] == type and e["data"].get("kind", "") == kind]
        hours = [
            hour for e in events if e["type"].endswith(".awarded") for hour in by_period(e["data"], "mw")
        ]
        for example in chance.sample(examples, min(3, len(examples))):
            period = None
            if field := FACTS[type][0]:
                stated = list(by_period(example["data"], field))
                busy = [p for p in stated if (p if len(stated) < 26 else (p + 3) // 4) in hours]
                period = chance.choice(busy if busy and rulebook in ZONAL else stated)
            kept, taken = without(events, example, period)
            if (expected := model.settle(kept, day)).missing:
                return kept, taken, period, expected
    pytest.fail("no market needs such an input")


@pytest.mark.parametrize(
    ("rulebook", "day", "input", "seed"),
    [
        (rulebook, days_of(rulebook)[(book + number + seed) % 3], input, seed)
        for seed in SEEDS
        for book, (rulebook, inputs) in enumerate(INPUTS.items())
        for number, input in enumerate(inputs)
    ],
)
def test_a_missing_input_holds_back_just_what_needs_it(ledger, rulebook, day, input, seed):
    type, _, kind = input.partition(" ")
    kept, taken, period, expected = needed_input(rulebook, day, type, kind, seed)

    ledger.import_events(kept)
    standing = amounts(ledger.charges(day))
    assert standing == expected.amounts
    assert missing(ledger)
    data = taken[0]["data"]
    for gap in missing(ledger):
        assert gap.input == type
        assert period is None or periods_in(gap) == {period}
        assert data[FACTS[type][1]] in " ".join(gap[2:])
        assert type != "price.posted" or gap.location == data["location"]

    ledger.import_events(taken)
    complete = amounts(ledger.charges(day))
    assert complete == model.settle(kept + taken, day).amounts
    assert standing.items() <= complete.items()
    assert missing(ledger) == []
