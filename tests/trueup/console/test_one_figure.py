"""A seeded state machine. After each step, every front end shows the figures that the definitions give."""

import random
import re
from collections import Counter, defaultdict
from contextlib import suppress
from decimal import Decimal
from functools import partial

import pytest

from ledger.reports.what_if import WhatIf
from tests.support import event, price, read
from tests.trueup.console.support import console, finished, words
from trueup import Ledger, OutOfTurn

DAYS = ("2024-06-03", "2024-06-04")
PARTIES = ("ALAMO", "BRAZOS")
ZONES = ("LZ_WEST", "LZ_NORTH")
NAMES = ("known", "billed", "changed", "unbilled", "waiting", "pending")
DAY_AHEAD_CHARGES = {"DAEPAMT", "DAESAMT"}
STEPS = 20


class Machine:
    def __init__(self, seed, path):
        self.random, self.path, self.steps = random.Random(seed), path, 0
        self.ledger = Ledger(path)
        terms = {"day_ahead_statement": True, "whole_market": seed % 2 == 0}
        self.ledger.adopt("nodal", f"{DAYS[0]}..{DAYS[1]}", terms)
        # A day that has lines to bill.
        self.day = DAYS[0]
        for move in (*(partial(self.prices, zone) for zone in ZONES), self.day_ahead_prices, self.award):
            self.steps += 1
            move()

    def numbers(self, count):
        return [f"{self.random.randint(-300, 6000) / 100:.2f}" for _ in range(count)]

    def store(self, make, *arguments, **data):
        time = f"{self.day}T23:{self.steps:02}:00-05:00"
        return self.ledger.import_events(
            [make(f"e{self.steps}", *arguments, time=time, day=self.day, **data)]
        )

    def prices(self, zone=None):
        count = 96 if zone else self.random.choice([96, 40])
        return self.store(price, self.numbers(count), location=zone or self.random.choice(ZONES))

    def day_ahead_prices(self):
        return self.store(price, self.numbers(24), kind="day_ahead")

    def award(self):
        party, mw = self.random.choice(PARTIES), [self.random.randint(0, 9) for _ in range(24)]
        data = {"award": party, "qse": party, "kind": "purchase", "location": "LZ_WEST", "mw": mw}
        return self.store(lambda id, time, **more: event("dam.awarded", id, time, **more), **data)

    def reads(self):
        party, meter = self.random.choice(PARTIES), self.random.randrange(2)
        first, last = self.random.choice([(1, 96), (1, 96), (1, 90), (91, 96)])
        mwh = [each.lstrip("-") for each in self.numbers(last - first + 1)]
        return self.store(read, mwh, qse=party, meter=f"{party}{meter}", location=ZONES[meter], first=first)

    def withdrawal(self):
        if numbers := [each.number for each in self.ledger.imports() if each.state != "withdrawn"]:
            return self.ledger.withdraw(self.random.choice(numbers))

    def statement(self):
        issued = [each.kind for each in self.ledger.statements(self.day)]
        coming = [kind for kind in ("initial", "final") if kind not in issued] or ["resettlement"]
        kind = self.random.choice(["day-ahead", "day-ahead", "initial"]) if not issued else coming[0]
        # Now and then it leaves out the last few events.
        early = f"{self.day}T23:{max(0, self.steps - 3):02}:30-05:00"
        with suppress(OutOfTurn):
            self.ledger.issue(self.day, kind, as_of=self.random.choice([None, early]), allow_missing=True)

    def step(self):
        self.steps, self.day = self.steps + 1, self.random.choice([*[DAYS[0]] * 5, DAYS[1]])
        if self.random.random() < 0.3:  # What was stored must do as well as what is in memory.
            self.ledger.close()
            self.ledger = Ledger(self.path)
        moves = [self.prices, self.day_ahead_prices, self.award, self.reads, self.withdrawal, self.statement]
        return self.random.choices(moves, [2, 1, 1, 3, 3, 3])[0]()


def defined(ledger):
    """By day and party, line by line from a fresh settlement and the latest statement."""
    found = defaultdict(Counter)
    for day in ledger.days():
        statements, lines = ledger.statements(day), {}
        for key, line in WhatIf().settlement(ledger.books.day(day)).lines.items():
            for index, cents in enumerate(line.values):
                lines[*key, index + 1] = None if index in (line.missing or ()) else Decimal(cents) / 100
        issued = ledger.statement_lines(statements[-1]) if statements else ()
        billed = {(*each[1:5], each.interval or each.hour): each.amount for each in issued}
        for key in lines.keys() | billed.keys():
            own, now, then = found[str(day), key[0]], lines.get(key, 0), billed.get(key, 0)
            own["billed"] += then
            if now is None:
                own.update(waiting=then, pending=1)
            elif any(each.kind != "day-ahead" or key[1] in DAY_AHEAD_CHARGES for each in statements):
                own.update(known=now, changed=now - then)
            else:
                own.update(known=now, unbilled=now)
    return {key: figures(own) for key, own in found.items() if any(own.values())}


def figures(row):
    named = {**row, "unbilled": row["not_yet_billed"]} if "not_yet_billed" in row else row
    return tuple(Decimal(named.get(name, 0)) for name in NAMES)


def added(rows):
    return tuple(map(sum, zip(*rows, (0,) * len(NAMES), strict=True)))


def on_page(answer):
    text = re.search(r'id="balance">.*?in dollars: (.*?)\.</p>', answer.text)[1]
    numbers = dict(re.findall(r"([a-z]+) (−?[\d,]+\.\d\d)", text))
    numbers["pending"] = "".join(re.findall(r"([\d,]+) lines? pending", text)) or "0"
    return figures({name: each.replace(",", "").replace("−", "-") for name, each in numbers.items()})


def check_listings(ledger, trueup, client, expected):
    sources = (
        lambda name: [each._asdict() for each in getattr(ledger, name)()],
        lambda name: ledger.frame(name).to_pylist(),
        trueup.rows,
        lambda name: client.get(f"/api/{name}").json(),
    )
    by_day = {day: added(own for key, own in expected.items() if key[0] == day) for day in DAYS}
    for rows in sources:
        balances = {(str(row["day"]), row["party"]): figures(row) for row in rows("balances")}
        assert {key: own for key, own in balances.items() if any(own)} == expected
        assert {str(row["day"]): figures(row) for row in rows("status")} == by_day
    totals = {(str(day), party): amount for day, party, amount in ledger.totals(by="day,party") if amount}
    assert totals == {key: own[0] for key, own in expected.items() if own[0]}
    pending = added(expected.values())[-1]
    assert int(client.get("/api/charges?by=party").headers.get("Trueup-Lines-Pending", 0)) == pending


def check_pages(ledger, client, expected, day, party):
    assert on_page(client.get("/")) == added(expected.values())
    if own := expected.get((day, party)):
        month = added(each for key, each in expected.items() if key[1] == party)
        assert on_page(client.get(f"/?party={party}")) == month
        assert on_page(client.get(f"/days/{day}?party={party}")) == own
        assert on_page(page := finished(client, f"/days/{day}/statement?party={party}")) == own
        if ledger.statements(day):
            assert sum(each.amount for each in ledger.diff(day) if each.party == party) == own[2]
        if own[2]:
            assert f"Net change {own[2]:+,.2f}".replace("-", "−") in words(page)


@pytest.mark.parametrize("seed", [3, 4])
def test_every_front_end_shows_the_same_figures_after_every_step(trueup, seed):
    machine, met = Machine(seed, trueup.path), Counter()
    before = defined(machine.ledger)
    with console(trueup.path) as client:
        for _ in range(STEPS):
            report = machine.step()
            ledger, expected = machine.ledger, defined(machine.ledger)
            for known, billed, changed, unbilled, waiting, _ in expected.values():
                assert known == billed - waiting + changed + unbilled
            check_listings(ledger, trueup, client, expected)
            check_pages(ledger, client, expected, machine.day, machine.random.choice(PARTIES))
            if report:
                days = list(map(str, report.days))
                assert report.balance == added(own for key, own in expected.items() if key[0] in days)
                moved, held, released = (
                    sum(each.amount for each in listed)
                    for listed in (report.money, report.to_pending, report.from_pending)
                )
                assert added(expected.values())[0] - added(before.values())[0] == moved - held + released
                assert sum(abs(each.amount) for each in report.money) <= report.moved
            met.update(name for own in expected.values() for name, n in zip(NAMES, own, strict=True) if n)
            before = expected
    assert set(met) == set(NAMES), "the seed must meet every figure"
    with machine.ledger as ledger:
        assert ledger.verify().ok
