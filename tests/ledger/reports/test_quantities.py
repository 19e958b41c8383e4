"""The MW or MWh and the price beside a line."""

from decimal import Decimal

import pytest

from tests.ledger.rules.support import CASES, read_events


@pytest.mark.parametrize("version_1", [False, True])
@pytest.mark.parametrize("case", ["whole-bill", "shadowed-bill"])
def test_an_amount_is_its_quantity_times_its_price(ledger, case, version_1):
    ledger.import_events(read_events(CASES / case / "events.jsonl"))
    if version_1:
        ledger.adopt("nodal", ledger.days()[0], {"whole_market": True}, version=1)
    priced = [row for row in ledger.quantities() if row.price is not None]
    assert len({row.charge for row in priced}) >= (5 if version_1 else 35)
    for row in priced:
        # Half a cent, and a mean price is cut to six decimals.
        leeway = Decimal("0.005") + abs(row.quantity) * Decimal("0.0000005")
        assert abs(row.quantity * row.price - row.amount) <= leeway, row


@pytest.mark.parametrize(
    ("case", "charge", "expected"),
    [
        ("bill-battery", "RTEIAMT", ("-50.00", "-2", "MWh", "25.00")),
        ("bill-losses-transmission", "RTEIAMT", ("1010.00", "10.1", "MWh", "100.00")),
        ("bill-deviation-exempt", "SPDAMT", ("187.50", "3.75", "MWh", "50.00")),
        ("bill-hourly-share", "LABSSAMT", ("40.00", "6", "MWh", "")),
        ("bill-service-shadowed", "DARUAMT", ("70.00", "10", "MW", "7.00")),
        # The price would tell a party the market's cost.
        ("bill-service-self-arranged", "DARUAMT", ("-33.33", "-10", "MW", "")),
        ("bill-given", "BSSAMT", ("-100.01", "", "", "")),
    ],
)
def test_the_first_line_of_a_case(trueup, case, charge, expected):
    trueup("import", CASES / case / "events.jsonl")
    row = trueup.rows("charges", "--quantities", "--charge", charge)[0]
    assert (row["amount"], row["quantity"], row["unit"], row["price"]) == expected
