"""Random errors in a bill are each reported once, and a dispute's money adds up through later statements."""

import random
from decimal import Decimal

import pytest

from tests.ledger.reconcile.made_up import real_time, run_xml

OURS = 38400


def cents(draw, least=-9999):
    return Decimal(draw.randint(least, 9999) or 1) / 100


@pytest.mark.parametrize("seed", range(3))
def test_every_planted_dollar_is_reported_once(ledger, keep, tmp_path, seed):
    draw = random.Random(seed)

    def maybe(name=None):
        error = cents(draw) if draw.random() < 0.4 else 0
        return {name: error} if name else error

    for _ in range(15):
        lines = {n: cents(draw) for n in draw.sample(range(1, 97), draw.randint(0, 3))}
        charges = real_time({n: str(400 + error) for n, error in lines.items()})
        amount, bill_amount, total, net = maybe("RTEIAMT"), maybe("RTEIAMT"), maybe(), maybe()
        if draw.random() < 0.15:  # The charge is dropped.
            charges, lines, amount, bill_amount = {}, dict.fromkeys(range(1, 97), -400), {}, {}
        added, unknown = maybe(), maybe()
        charges |= {"RTOBLAMT": (60, {7: added})} if added else {}
        charges |= {"ODDAMT": (15, {1: unknown})} if unknown else {}
        amount |= maybe("ODDAMT") if unknown else {}
        text = run_xml(1, charges, total=total, net=net, amount=amount, bill_amount=bill_amount)

        bill = keep(text)
        in_total = [*lines.values(), added, *amount.values(), total]
        in_due = [*bill_amount.values(), net]
        found = ledger.reconcile(tmp_path / "bill.xml").findings
        assert sorted(each.difference for each in found if each.difference) == sorted(
            filter(None, in_total + in_due)
        )
        assert sum(each.billed for each in found if each.status == "unchecked") == unknown
        assert (bill.expected, bill.difference, bill.unchecked) == (OURS, sum(in_total), unknown)
        assert (bill.billed, bill.due_difference) == (OURS + sum(in_total) + unknown, sum(in_due))
        assert bill.status == (
            "differs" if any(in_total + in_due) else "partly checked" if unknown else "agrees"
        )
        ledger.withdraw_bill(bill.bill)


@pytest.mark.parametrize("seed", range(12))
def test_what_is_open_and_what_is_paid_add_up_through_later_statements(ledger, keep, today_is, seed):
    """Every overcharge is disputed as it comes. So what is open is all that has been paid too much."""
    today_is("2025-10-01")
    draw, errors, before, paid_to_ercot, granted = random.Random(seed), {}, None, 0, {}
    for channel in range(1, 5):
        earlier = sum(errors.values())
        errors = {n: draw.choice([error, error // 2, 0]) for n, error in errors.items()}
        mended = earlier - sum(errors.values())
        errors |= {
            n: cents(draw, 1) for n in draw.sample(range(channel * 10, channel * 10 + 9), draw.randint(0, 2))
        }
        withheld = draw.choice([0, 0, mended, mended // 2])
        charges = real_time({n: str(400 + error) for n, error in errors.items()})
        kind = None if channel < 3 else "RESETTLEMENT"
        keep(run_xml(channel, charges, before, kind=kind, dated=f"09/{10 + channel}/2025", net=withheld))
        paid_to_ercot += OURS * (channel == 1) + sum(errors.values()) - earlier + withheld
        before = charges

        for claim in ledger.undisputed():
            assert claim.charge == "RTEIAMT"
            ledger.file_dispute(claim.bill.bill, charge=claim.charge)
        if (
            channel > 2
            and (disputes := ledger.disputes())
            and (each := draw.choice(disputes)).dispute not in granted
        ):
            granted[each.dispute] = draw.choice([each.amount, each.amount // 2])
            ledger.update_dispute(
                each.dispute, outcome="granted-with-exceptions", granted=granted[each.dispute]
            )
        for each in ledger.disputes():
            assert each.open >= 0 and each.open + (each.paid or 0) == granted.get(each.dispute, each.amount)
        if not granted:
            assert sum(each.open for each in ledger.disputes()) == paid_to_ercot - OURS
