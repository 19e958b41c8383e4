"""Award notices, obligations and confirmed trades."""

from decimal import Decimal

import pytest

from ledger.files.formats.ercot.web_services.message import wrapped
from tests.ledger.files.ercot.test_disclosures import BIDS
from tests.ledger.files.samples import Read
from tests.ledger.reconcile.made_up import tags
from tests.support import reference


def at(hour, minute=0):
    return f"2026-03-13T{hour:02}:{minute:02}:00-05:00"


def award(kind, start=None, end=None, **fields):
    span = tags(qse=" QALAMO ", startTime=start or at(1), endTime=end or at(2), tradingDate="2026-03-13")
    return "\n" + tags(**{kind: span + tags(**fields)})


def notice(*awards):
    return wrapped("AwardSet", tags(tradingDate="2026-03-13") + "".join(awards))


def service(kind, *blocks):
    curve = "".join(tags(OnLineReserves=tags(xvalue=mw, block=n)) for n, mw in enumerate(blocks, 1))
    return award(
        "AwardedAS", resource="MESA_1", asType=kind, awardedMW=tags(startTime=at(1), endTime=at(2)) + curve
    )


def trade(kind, *points, status=None, **fields):
    schedule = "".join(tags(TmPoint=tags(time=time, ending=ending, value1=mw)) for time, ending, mw in points)
    head = tags(startTime=at(0), endTime=at(2), status=status, buyer="QALAMO", seller="QBRAZOS", **fields)
    return "\n" + tags(**{f"{kind}Trade": head + tags(**{f"{kind}Schedule": schedule})})


BID = award("AwardedEnergyBid", awardedMWh=20, spp=30, bidId="B1", sp="LZ_NORTH")
AWARDS = notice(
    BID,
    award("AwardedEnergyBid", awardedMWh="1.5", bidId="B2", sp="LZ_NORTH"),
    award("AwardedEnergyOnlyOffer", awardedMWh=3, bidId="O1", sp="HB_WEST"),
    award("AwardedEnergyOffer", resource="MESA_1", awardedMWh=7),
    award("AwardedEnergyOffer", at(2), at(3), resource="MESA_1", awardedMWh=-6),
    award("AwardedPTPObligation", awardedMW=4, source="HB_WEST", sink="LZ_NORTH", price=1),
    award("AwardedCRR", awardedMW=5, price=1, source="HB_WEST", sink="LZ_NORTH", crrId=1, offerId=2),
    service("RRSPF", 1, 2),
    service("RRSFF", 4),
)
TRADES = wrapped(
    "ConfirmedTrades",
    trade("AS", (at(1), at(2), 8), asType="Reg-Up")
    + trade("Capacity", (at(0), None, 9))
    + trade("Energy", (at(0), None, 10), (at(0, 30), at(0, 45), 11), (at(1, 45), None, 12), sp="HB_NORTH")
    + trade("Energy", (at(0), None, 99), status="CANCELED", sp="HB_WEST"),
)


def test_ercots_own_example():
    path = reference("data/web-services/AwardedASOnly-Example.xml")
    read = Read(path)
    assert read.values(name="DAECROAWD", qse="QSAMP")[1] == "5"
    stated = sum(Decimal(text.partition("<")[0]) for text in path.read_text().split("<ns2:xvalue>")[1:])
    assert sum(Decimal(mw or 0) for each in read.events for mw in each["data"]["values"]) == stated


def test_every_kind_of_award(save):
    in_envelope = f"<s:Envelope xmlns:s='urn:soap'><s:Body><Payload>{AWARDS}</Payload></s:Body></s:Envelope>"
    read = Read(save(in_envelope, "a.xml"), map=save("meter,location\nMESA_1,MESA_RN\n"))
    assert read.values(kind="purchase", location="LZ_NORTH") == {2: "21.5"}
    assert read.values(kind="sale", location="HB_WEST") == {2: "3"}
    assert read.values(kind="sale", location="MESA_RN") == {2: "7", 3: "0"}
    assert read.values(kind="purchase", location="MESA_RN") == {2: "0", 3: "6"}
    assert (read.values(kind="ptp"), read.values(name="RTOBLLO")) == ({2: "4"}, {2: "5"})
    assert read.values(name="PCRRR", qse="QALAMO") == {2: "7"}
    assert len(read.events) == 7


def test_a_disclosure_replaces_the_notice_of_the_same_award(trueup, save, totals):
    trueup("import", save(notice(BID), "a.xml"))
    trueup("import", save(BIDS + "03/13/2026,2,LZ_NORTH,QALAMO,-20,30,B1\n"))
    assert totals()["DAEPAMT"] == "600.00"


def test_the_repeated_hour_is_told_by_its_offset(save):
    span = "2026-11-01T01:00:00-06:00", "2026-11-01T02:00:00-06:00"
    assert Read(save(notice(award("AwardedEnergyBid", *span, awardedMWh=1, bidId=1, sp="P")))).values() == {
        3: "1"
    }


def test_trades(save):
    read = Read(save(TRADES, "t.xml"))
    assert set(read.values(location="HB_WEST").values()) == {"0"}
    assert read.values(buyer="QALAMO", seller="QBRAZOS", location="HB_NORTH") == {
        1: "10",
        2: "10",
        3: "11",
        8: "12",
    }
    assert read.values(name="RUTP", qse="QALAMO") == read.values(name="RUTS", qse="QBRAZOS") == {2: "8"}
    assert "capacity trades" in read.notes
    assert "trades that are not accepted: 1, such as line 5" in read.notes
    assert "QALAMO" not in {
        each["data"].get(side)
        for each in Read(save(TRADES), qse="QBRAZOS").events
        for side in ("qse", "buyer")
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AWARDS, "line 5: AwardedEnergyOffer: names no settlement point for MESA_1: give a --map"),
        (notice(BID, BID.replace(">20<", ">21<")), "line 3: conflict"),
        (notice(BID.replace(">20<", ">-20<")), "line 2: AwardedEnergyBid: -20 MW is negative"),
        (notice(BID.replace(">20<", "><")), "line 2: AwardedEnergyBid, awardedMWh: is missing"),
        (notice(BID.replace("<spp>", "<unit>kW</unit><spp>")), "line 2: AwardedEnergyBid, unit: is no part"),
        (notice(BID.replace(at(2), at(1, 30))), "not whole hours apart"),
        (notice(), "holds no day-ahead award notices"),
        (wrapped("ConfirmedTrades", tags(EnergyTrade=tags(mRID="Q.1.ET"))), "has no schedule of MW"),
        (
            tags(ResponseMessage=tags(Header=tags(Verb="canceled"), Payload=TRADES)),
            "a notice of cancellation",
        ),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_notice_is_refused(trueup, save, text, message):
    assert message in trueup("import", save(text, "a.xml"), code=1).stderr
