"""Random histories, against the slow model."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta
from random import Random

import pytest

from ledger.premises import changed_days, premises_import
from tests.ledger.premises import samples
from tests.ledger.premises.samples import READ_FORMS, esiid, files, kwh, modelled, mwh_in_force, with_load
from tests.model.premises import Model, Proxy, Read, clock
from trueup import Ledger

# Sundays, but for two: both clock changes, their neighbours, and days 364 and 371 apart.
DAYS = [
    date(2025, 10, 26),
    date(2025, 11, 2),
    *(date(2026, 3, n) for n in (1, 8, 9, 15, 16)),
    date(2026, 11, 1),
]
CUTS = [samples.CUT, ("ALAMO", "LZ_NORTH", "ONCOR", "T"), ("BRAZOS", "LZ_WEST", "AEP", "A")]
ZONES = ["NCENT", "WEST"]
PREMISES = 6
BASES = ("read", "proxy_day", "same_weekday", "mean", "missing")
SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.by_hand) for seed in range(2, 40))]


def random_facts(random, timed):
    """One statement of each of some facts. Later calls state many of the same facts again."""
    near = [day + timedelta(shift) for day in DAYS for shift in (-1, 0, 1)]
    facts = {}
    for _ in range(random.choice([0, 1, 2, 6])):
        number, start = random.randrange(PREMISES), random.choice([date(2025, 1, 1), random.choice(near)])
        stop = random.choice([None, None, max(start, random.choice(near))])
        cut, zone = random.choice([CUTS[number % 3], *CUTS]), random.choice([ZONES[0], *ZONES, None])
        facts[number, start] = samples.span(number, start, stop, cut, zone)
        if random.random() < 0.4:  # A move-out, which changes only the stop.
            facts[number, date(2025, 1, 1)] = first_span(number)._replace(stop=random.choice(near))
    for _ in range(random.choice([0, 0, 2, 8])):
        day, zone, rank = random.choice(DAYS), random.choice(ZONES), random.randint(1, 3)
        facts[day, zone, rank] = Proxy(day, zone, random.choice(DAYS), rank)
    for _ in range(random.choice([1, 3, 9])):
        number, day = random.randrange(PREMISES + 1), random.choice(DAYS)
        stated_at = datetime(2026, 12, 1, tzinfo=UTC) + timedelta(seconds=random.randrange(10**6))
        for channel in random.choice([["load"], ["load"], ["load", "export"], ["export"]]):
            wh = tuple(random.randrange(3000) for _ in clock(day))
            known = timed or random.random() < 0.6
            facts[number, day, channel] = Read(esiid(number), day, wh, channel, stated_at if known else None)
    return list(facts.values())


def first_span(number):
    return samples.span(number, cut=CUTS[number % 3], zone=ZONES[number % 2])


def check_status(ledger, model):
    for row, day in zip(ledger.premises.status(), model.days(), strict=True):
        counts = Counter(basis for _, basis, _ in model.premises(day).values())
        assert (row.day, row.unregistered) == (day, model.unregistered(day))
        assert [getattr(row, basis) for basis in BASES] == [counts[basis] for basis in BASES]


def meters_changed(before, after):
    def emptied(day):
        return Counter(), [0] * len(clock(day))

    now = {key: emptied(key[0]) for key in before} | after
    return now, sum(before.get(key) != meter for key, meter in now.items())


@pytest.mark.parametrize("seed", SEEDS)
def test_after_each_import_the_cuts_are_the_models_and_only_those_that_changed_were_stated(
    seed, ledger, tmp_path, monkeypatch
):
    random, model, stated = Random(seed), Model(), {}
    history = [random_facts(random, timed=False) for _ in range(8)]
    history.insert(random.randrange(3), [first_span(number) for number in range(PREMISES - 1)])
    history.insert(random.randrange(5, 10), history[random.randrange(4)])
    for facts in history:
        # A few premises are taken out of a day's sums and put in again; with more, it is added up afresh.
        for module in (premises_import, changed_days):
            monkeypatch.setattr(module, "FEW", random.choice([2, 100, 100]))
        report = ledger.premises.import_files(files(tmp_path, facts, random.choice(READ_FORMS)))
        model.take(facts)
        stated, changed = meters_changed(stated, model.meters())
        assert mwh_in_force(ledger) == {key: mwh for key, (_, mwh) in stated.items() if mwh}
        assert report.meters == changed
        check_status(ledger, model)
    day = random.choice(model.days())
    for premise, (cut, basis, values) in list(model.premises(day).items())[:2]:
        [shown] = [each for each in ledger.premises.show(premise, day) if each.state == "in force"]
        assert (shown.cut, shown.basis) == (cut, basis)
        assert shown.load == (values and list(map(kwh, values[0])))
    assert ledger.verify().faults == []


@pytest.mark.parametrize("seed", SEEDS[1:])
def test_the_order_of_arrival_does_not_matter(seed, tmp_path):
    random, model = Random(-seed), Model()
    model.take(map(first_span, range(PREMISES)))
    made = [fact for _ in range(8) for fact in random_facts(random, timed=True)]
    model.take(made)
    # A registry row has no time of its own, so each is given only as it last stood.
    facts = [*model.spans.values(), *model.proxies.values(), *(f for f in made if isinstance(f, Read))]
    for imports in (1, 6):
        random.shuffle(facts)
        with Ledger(tmp_path / f"{imports}.db") as ledger:
            for share in range(imports):
                ledger.premises.import_files(
                    files(tmp_path, facts[share::imports], random.choice(READ_FORMS))
                )
            assert with_load(mwh_in_force(ledger)) == modelled(model) != {}
            check_status(ledger, model)
