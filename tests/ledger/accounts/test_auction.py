"""What a right costs at its auction."""

import pytest

from ledger.events import parse_event
from ledger.rules.monthly.auction import auction_cents
from tests.ledger.accounts.support import right


@pytest.mark.parametrize(
    ("fields", "hours", "cents"),
    [
        # Three rights of October 2026.
        ({"mw": "8", "price": "3.785006"}, 248, {"OBLPAMT": 750945}),
        ({"mw": "0.4", "price": "-0.160535"}, 144, {"OBLPAMT": -925}),
        ({"mw": "5.8", "price": "2.727068", "kind": "option"}, 352, {"OPTPAMT": 556758}),
        ({"side": "sell"}, 100, {"OBLSAMT": -600000}),
        ({"side": "sell", "kind": "option", "price": "0.004"}, 100, {"OPTSAMT": -800}),
        ({"kind": "option", "price": "0.004"}, 100, {"OPTPAMT": 800, "OPTAFAMT": 1200}),
        ({"kind": "option", "price": "0.004", "factor": "0.1"}, 100, {"PCRROPTAMT": 80}),
        ({"factor": "0.05", "preassigned": True}, 100, {"PCRROBLAMT": 30000}),
        ({"factor": "0.05", "price": "-3"}, 100, {"PCRROBLAMT": -600000}),
        ({"refund": True}, 100, {}),
        ({"preassigned": True}, 100, None),
        ({"unpriced": True}, 100, None),
    ],
)
def test_the_auctions_amounts(fields, hours, cents):
    assert auction_cents(parse_event(right(**fields)).data, hours) == cents
