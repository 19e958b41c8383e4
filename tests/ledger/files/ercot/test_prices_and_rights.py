"""The prices of ancillary services, and the results of rights auctions."""

from decimal import Decimal

import pytest

from tests.ledger.files.samples import Read
from tests.support import reference

RIGHTS = "CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW\n"


def listed(read, field, **where):
    data = (each["data"] for each in read.events if where.items() <= each["data"].items())
    return [Decimal(value) for each in data for value in each[field] if value is not None]


@pytest.mark.parametrize(
    ("name", "count", "total"),
    [("DAM_CapPrices2023.csv", 39_961, "993360.11"), ("as_dam_mcpc_hourly.parquet", 7_800, "28715.94")],
)
def test_real_day_ahead_prices(name, count, total):
    prices = listed(Read(reference(f"data/ancillary/{name}")), "prices", kind="capacity", market="DA")
    assert (len(prices), sum(prices)) == (count, Decimal(total))


def test_one_real_posting_of_each_market():
    day_ahead, real_time = (
        Read(reference(f"data/ancillary/{name}.csv")) for name in ("np4-188-cd", "np6-331-cd")
    )
    assert day_ahead.values(kind="capacity", location="responsive")[1] == "0.19"
    assert real_time.values(kind="capacity_real_time", location="contingency") == {45: "0.02"}


def test_a_real_file_with_an_interval_twice_leaves_the_other_missing():
    read = Read(reference("data/ancillary/ercot_rt_as_15min.parquet"))
    intervals = read.values(day="2026-01-28", kind="capacity_real_time", location="responsive")
    assert set(range(1, 97)) - intervals.keys() == {63}
    assert "count once: 5" in read.notes


@pytest.mark.parametrize(("end", "kind"), [("01:00", "capacity"), ("00:15", "capacity_real_time")])
def test_only_a_periods_length_tells_gridstatus_markets_apart(save, end, kind):
    row = f"2026-03-13 00:00:00-05:00,2026-03-13 {end}:00-05:00,REGUP,1.5\n"
    assert Read(save("Interval Start,Interval End,AS Type,MCPC\n" + row)).values(kind=kind) == {1: "1.5"}


def test_a_correction_is_approved_and_has_its_own_time(save):
    text = "DeliveryDate,DeliveryHour,ASType,MCPCOriginal,MCPCCorrected,PriceCorrectionTime,DSTFlag\n"
    read = Read(save(text + "03/13/2026,7,RRS,1,2,03/17/2026 10:00:00,N\n"))
    assert read.values(board_approved=True) == {7: "2"}
    assert read.events[0]["time"] == "2026-03-17T10:00:00-05:00"


def test_one_holder_of_a_real_auction():
    (event,) = Read(reference("data/rights/2026-10_MarketResults.rows.csv"), qse="XSARAC").events
    assert event["data"] == {
        "right": "225506479", "auction": "2026-10_MarketResults.rows.csv", "holder": "XSARAC",
        "kind": "option", "side": "buy", "location": "LONEWOLF_ALL", "sink": "PIONR_DJ_RN", "block": "5x16",
        "mw": "5.8", "price": "2.727068", "first_day": "2026-10-01", "last_day": "2026-10-31",
    }  # fmt: skip


def right(id, side, mw, hedge="OBL"):
    return f"{id},XA,{hedge},{side},A,B,03/13/2026,03/13/2026,PeakWD,{mw}\n"


def test_an_id_with_several_blocks_is_a_right_for_each_and_a_price_is_not_made_up(save):
    events = Read(save(RIGHTS + right(1, "BUY", 5) + right(1, "BUY", 5).replace("PeakWD", "Off-peak"))).events
    assert [(each["data"]["right"], each["data"]["unpriced"]) for each in events] == [
        ("1 2026-03-13 5x16", True),
        ("1 2026-03-13 7x8", True),
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (right(1, "BUY", 1) + right(1, "BUY", 2), "line 3: conflict"),
        (right(1, "HOLD", 1), "line 2: BidType: 'HOLD' is not buy or sell"),
        (right(1, "BUY", 1, "FGR"), "line 2: HedgeType"),
        (right(1, "SELL", -1), "line 2: MW: is negative"),
    ],
)
def test_bad_results_are_refused(trueup, save, rows, message):
    assert message in trueup("import", save(RIGHTS + rows), code=1).stderr
