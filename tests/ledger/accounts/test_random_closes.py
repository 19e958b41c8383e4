"""Random months of bills, late reads, withdrawals and closes, against a model of a few lines."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from tests.ledger.accounts.months import assigned, keep, priced, used
from tests.support import withdrawal

MONTHS = ["2025-05", "2025-06", "2025-07", "2025-08"]
METERS = {"M1": "ALAMO", "M2": "ALAMO", "M3": "ALAMO", "B1": "BRAZOS"}
KINDS = ("initial", "final", "true-up")


class Market:
    """ALAMO has clients, and ERCOT's bills. BRAZOS has the ledger's own statements."""

    def __init__(self, ledger, folder, seed):
        self.ledger, self.folder, self.draw = ledger, folder, random.Random(seed)
        self.reads = {}  # By day and meter: the id and dollars of each that counts, the latest last.
        self.errors = {}  # By day: the id of each bill that is kept, and what it has too much.
        self.prices = {}  # By day: the id of its price, while it has one.
        self.issued = Counter()
        ledger.import_events([assigned("North", "M1"), assigned("South", "M2")])

    def ours(self, day, party):
        return sum(self.reads[day, meter][-1][1] for meter, qse in METERS.items() if qse == party)

    def cost(self, month, party):
        days = [day for day in self.prices if day.startswith(month)]
        errors = (self.errors[day][-1][1] for day in days if party == "ALAMO" and self.errors[day])
        return sum(self.ours(day, party) for day in days) + sum(errors)

    def new_day(self, day):
        self.errors[day] = []
        self.price(day)
        for meter in METERS:
            self.read(day, meter)

    def price(self, day):
        """Withdraws it, which leaves the day's lines pending, or states it again."""
        if id := self.prices.get(day):
            stated, self.prices[day] = withdrawal("test", id, day=day), None
        else:
            self.prices[day] = str(self.draw.random())
            stated = priced(day) | {"id": self.prices[day]}
        self.ledger.import_events([stated])

    def read(self, day, meter=None):
        meter, dollars = meter or self.draw.choice([*METERS]), Decimal(self.draw.randrange(1, 10**6)) / 100
        self.ledger.import_events([stated := used(day, dollars, meter, METERS[meter])])
        self.reads.setdefault((day, meter), []).append((stated["id"], dollars))

    def withdraw_read(self, day):
        for reads in [self.reads[day, meter] for meter in METERS if self.reads[day, meter][1:]][:1]:
            self.ledger.import_events([withdrawal("test", reads.pop()[0], day=day)])

    def bill(self, day):
        if self.prices[day] and len(self.errors[day]) < len(KINDS):
            error, kind = self.draw.choice([0, Decimal("-0.02"), 75]), KINDS[len(self.errors[day])]
            kept = keep(self.ledger, self.folder, day, self.ours(day, "ALAMO") + error, kind)
            self.errors[day].append((kept.bill, error))

    def withdraw_bill(self, day):
        if self.errors[day]:
            self.ledger.withdraw_bill(self.errors[day].pop()[0])

    def issue(self, day):
        self.ledger.issue(day, "resettlement" if self.issued[day] else "initial", allow_missing=True)
        self.issued[day] += 1

    def reassign(self, day):
        self.ledger.import_events([assigned(self.draw.choice(["North", "South"]), "M3", day)])

    def carry_on(self, steps):
        actions = [self.read, self.read, self.bill, self.bill, self.withdraw_read, self.withdraw_bill]
        for _ in range(steps):
            action = self.draw.choice([*actions, self.issue, self.price, self.reassign])
            action(self.draw.choice([*self.prices]))


@pytest.mark.parametrize("seed", range(5))
def test_what_the_closes_have_booked_for_a_month_is_its_cost_at_the_last(ledger, tmp_path, seed):
    market, shown = Market(ledger, tmp_path, seed), {}
    for month in MONTHS:
        for day in ("01", "02"):
            market.new_day(f"{month}-{day}")
        market.carry_on(8)
        if market.draw.random() < 0.4:
            ledger.close_month(month, allow_missing=True)
            market.carry_on(2)
            ledger.reopen_month()
        for day in [day for day, id in market.prices.items() if not id and month == MONTHS[-1]]:
            market.price(day)
        ledger.close_month(month, allow_missing=True)
        shown[month] = ledger.month_show(month, by="client,month")
    market_costs = {
        (month, party): market.cost(month, party) for month in MONTHS for party in ("ALAMO", "BRAZOS")
    }
    clients = Counter()
    for row in ledger.frame("clients", party="ALAMO").to_pylist():
        clients[str(row["day"])[:7], row["client"]] += row["amount"] * (row["client"] != "(house)")
    market.carry_on(5)

    booked, by_client = Counter(), Counter()
    for month, rows in shown.items():
        assert ledger.month_show(month, by="client,month") == rows
        for party in ledger.month_show(month, by="party"):
            own = [row for row in rows if row.party == party.party]
            assert [sum(row[at] for row in own) for at in range(4, 8)] == list(party[3:7])
        for row in rows:
            booked[row.month, row.party] += row.total
            by_client[row.month, row.client] += row.total * (row.client != "(house)")
    assert booked == market_costs
    assert by_client == clients

    balances, expenses = Counter(), Counter()
    for line in ledger.month_journal():
        balances[line.entry, line.party] += line.debit - line.credit
        expenses[line.party] += (line.debit - line.credit) * line.account.startswith("Expenses")
    assert set(balances.values()) == {0}
    assert expenses == {party: sum(market_costs[month, party] for month in MONTHS) for party in expenses}
    assert ledger.verify().faults == []
