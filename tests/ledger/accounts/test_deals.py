"""`trueup deals`."""

from decimal import Decimal

import pytest

from tests.ledger.accounts.support import DAY, deal, prices
from trueup import Refusal


def listed(trueup, *arguments):
    return trueup("deals", *arguments, "--format", "csv").stdout.splitlines()


def test_a_month_of_peak_hours(trueup, ledger):
    swap = deal(
        "D2", side="sell", delivery="financial", index="day_ahead", block="7x8", mw="2.5", price="33.333"
    )
    ledger.import_events([*prices("2026-07"), deal(), swap, deal("D3", counterparty="PECOS", mw="0")])
    assert listed(trueup, "2026-07") == [
        "month,party,deal,counterparty,mwh,fixed,floating,due,gain",
        "2026-07,ALAMO,D1,CONCHO,3680,184000.00,147200.00,184000.00,-36800.00",
        "2026-07,ALAMO,D2,CONCHO,-620,-20666.46,-18600.00,-2066.46,2066.46",
    ]
    assert listed(trueup, "2026-07", "--by", "counterparty") == [
        "counterparty,mwh,fixed,floating,due,gain",
        "CONCHO,3060,163333.54,128600.00,181933.54,-34733.54",
    ]
    assert ledger.deals(DAY)[0].mwh == 160
    assert ledger.frame("deals", "2026-07", counterparty="CONCHO")["gain"].to_pylist() == [
        Decimal("-36800.00"),
        Decimal("2066.46"),
    ]
    assert ledger.deals("2026-07", party="CONCHO") == ledger.deals("2026-07", as_of="2020-01-01") == []
    with pytest.raises(Refusal, match="cannot total by 'fixed'"):
        ledger.deals(by="fixed")


def test_a_leg_is_blank_only_while_a_price_of_its_hours_is_missing(trueup, ledger):
    span = {"first_day": "2026-07-31", "last_day": "2026-08-03"}
    (partial, *_) = prices("2026-08-03")
    partial["data"]["prices"][95] = None
    deals = [deal(**span), deal("D2", block="7x24", delivery="financial", **span)]
    ledger.import_events([*prices("2026-07-31"), partial, *deals])
    assert listed(trueup)[1:] == [
        "2026-07,ALAMO,D1,CONCHO,160,8000.00,6400.00,8000.00,-1600.00",
        "2026-07,ALAMO,D2,CONCHO,240,12000.00,9600.00,2400.00,-2400.00",
        "2026-08,ALAMO,D1,CONCHO,160,8000.00,6400.00,8000.00,-1600.00",
        "2026-08,ALAMO,D2,CONCHO,720,36000.00,,,",
    ]
    assert listed(trueup, "--by", "party")[1:] == ["ALAMO,1280,64000.00,,,"]
    assert "Rows that lack a price, and so have no floating leg: 1." in trueup("deals").stderr


def test_the_floating_leg_is_rounded_once_and_has_both_hours_ending_2(ledger):
    (posting, *_) = prices("2026-11-01")
    posting["data"]["prices"] = ["0.01"] * 99 + ["0.03"]
    ledger.import_events([posting, deal(block="7x24", mw="1", first_day="2026-11-01", last_day="2026-11-01")])
    (row,) = ledger.deals("2026-11")
    assert (row.mwh, row.floating) == (25, Decimal("0.26"))
