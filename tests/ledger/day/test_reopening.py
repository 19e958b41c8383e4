"""A day that is opened again for a correction runs only part of its rules, and stores what a replay does."""

import random
from dataclasses import replace

import pytest

from ledger import rules
from ledger.engine.settlement import Settlement
from ledger.rules.nodal.imbalance import energy_imbalance
from tests.ledger.rules.support import SEEDS
from tests.markets import RULEBOOKS, WHOLE_BILLS, days_of, market
from tests.support import price, read, withdrawal

MARKETS = [*((rulebook, days_of(rulebook)[0], None) for rulebook in RULEBOOKS), *WHOLE_BILLS[-3:]]
WINNING = {"mwh": {"quality": "actual"}, "prices": {"board_approved": True}}


@pytest.fixture
def resumed(monkeypatch):
    answers, resume = [], Settlement.resume

    def watched(*arguments):
        answers.append(resume(*arguments))
        return answers[-1]

    monkeypatch.setattr(Settlement, "resume", watched)
    return answers


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("rulebook", "day", "whole"), MARKETS)
def test_corrections_to_a_reopened_day_store_what_a_replay_does(
    ledger, trueup, resumed, rulebook, day, whole, seed
):
    events, chance = market(rulebook, day, seed + 90, whole), random.Random(f"{day} {seed}")
    listed = [
        (each, field)
        for each in events
        for field in WINNING
        if each["data"].get(field) and each["data"]["day"] == day
    ]
    # Holes, which leave lines pending until a correction fills them.
    holed = chance.sample(listed, 3)
    for each, field in holed:
        each["data"][field] = [None, *each["data"][field][1:]]
    ledger.import_events(events)
    if whole:
        trueup("expect", "--learn", day, "--accept")
    ledger.issue(day, "initial", allow_missing=True)

    for number, (each, field) in enumerate(chance.sample([*holed, *chance.choices(listed, k=9)], 12)):
        value = chance.choice(["0", "0", "-3", f"{chance.randrange(90)}.{'5' * (number + 1)}"])
        data = each["data"] | {field: [value] * len(each["data"][field])} | WINNING[field]
        late = [each | {"id": f"late-{number}", "time": f"2030-01-{10 + number}T00:00:00Z", "data": data}]
        if number == 5:
            late.append(withdrawal(each["source"], each["id"], day=day))
        if number == 7 and field == "mwh":
            data["qse"] = "NEWCOMER"
        if number != 3:
            ledger.books.forget()
        ledger.import_events(late)
    ledger.issue(day, "final", allow_missing=True)
    assert sum(resumed) >= 7
    assert ledger.verify().faults == []


def test_a_late_read_on_a_reopened_day_runs_few_of_its_subjects(ledger, monkeypatch):
    ran = []

    def watched(day, qse, point):
        ran.append(qse)
        return energy_imbalance.settle(day, qse, point)

    nodal = replace(rules.find_rulebook("nodal", 1), rules=(replace(energy_imbalance, settle=watched),))
    monkeypatch.setattr(rules, "RULEBOOKS", [nodal])
    reads = [read(f"r{n}", ["1"] * 96, meter=f"M{n}", qse=f"Q{n}") for n in range(50)]
    ledger.import_events([price("p", ["30"] * 96), *reads])
    ledger.books.forget()
    ran.clear()
    report = ledger.import_events([read("s", ["2"], meter="M7", qse="Q7")])
    assert report.money == [("Q7", "RTEIAMT", 30)]
    assert "Q7" in ran and len(set(ran)) < 5


@pytest.mark.parametrize("late", [read("s", ["2"], qse="BRAZOS"), read("s", ["2"], meter="M2")])
def test_a_read_that_may_add_a_subject_settles_a_reopened_day_afresh(ledger, resumed, late):
    ledger.import_events([price("p", ["30"] * 96), read("r", ["1"] * 96)])
    ledger.books.forget()
    ledger.import_events([late])
    assert resumed == [False]
