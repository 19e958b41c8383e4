"""Deals, rights and what they give way to, one event at a time in any order, beside a plain count."""

import random
from decimal import Decimal

import pytest

from tests.ledger.accounts.support import DAY, deal, posted, prices, right, trade
from trueup import Ledger

HOURS = {"5x16": range(7, 23), "7x8": (*range(1, 7), 23, 24), "7x24": range(1, 25), "2x16": ()}


@pytest.mark.parametrize("seed", range(4))
def test_any_order_gives_the_counted_amounts(tmp_path, seed):
    chance, events, deals, rights = random.Random(seed), prices(), {}, {}
    for second in range(20):
        time, id = f"2021-01-05T00:00:{second:02}Z", f"X{chance.randrange(6)}"
        terms = {
            "block": chance.choice([*HOURS]),
            "mw": chance.randrange(9),
            "side": chance.choice(["buy", "sell"]),
        }
        deals[id] = terms | {
            "counterparty": chance.choice("AB"),
            "delivery": chance.choice(["physical", "financial"]),
        }
        rights[id, terms["side"]] = terms
        events += [deal(id, time, **deals[id]), right(id, time, **terms)]
    events += [trade("T", 3, counterparty="A"), trade("X0", 1), posted("DAOBL", [None, 7])]
    chance.shuffle(events)

    def mw(terms, hour):
        return sum(
            each["mw"] * (hour in HOURS[each["block"]]) * (1 if each["side"] == "buy" else -1)
            for each in terms
        )

    standing = [
        each
        for id, each in deals.items()
        if id != "X0" and (each["counterparty"], each["delivery"]) == ("B", "physical")
    ]
    held = [7 if hour == 2 else mw(rights.values(), hour) for hour in range(1, 25)]
    counted = {
        "ALAMO": -40 * (4 * 16 + sum(mw(standing, hour) for hour in range(1, 25))),
        "XALAMO": -4 * sum(each for each in held if each > 0),
    }
    with Ledger(tmp_path / "one-by-one.db") as ledger, Ledger(tmp_path / "whole.db") as whole:
        for event in events:
            ledger.import_events([event])
        whole.import_events(events)
        assert dict(ledger.totals(DAY)) == {
            party: Decimal(amount) for party, amount in counted.items() if amount
        }
        assert ledger.gaps() == whole.gaps()
        assert any(gap.level == "missing" for gap in ledger.gaps(DAY)) == (min(held) < 0)
        assert ledger.verify().faults == []
