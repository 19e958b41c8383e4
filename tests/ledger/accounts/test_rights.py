"""Rights from auctions: what is held, and `trueup rights`."""

import gzip
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from tests.ledger.accounts.support import DAY, gaps, posted, prices, right, total
from tests.support import reference

HERE = Path(__file__).parent
ONE_MW = -16 * 4
RESULTS = "CRR_ID,AccountHolder,HedgeType,BidType,CRRType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,"
RESULTS += "ShadowPricePerMWH\n"


def result(id, mw, hedge="OBL", side="BUY", type="PREAWARD", block="PeakWD"):
    return f"{id},XALAMO,{hedge},{side},{type},HB_WEST,LZ_NORTH,07/01/2026,07/31/2026,{block},{mw},3\n"


def listed(trueup, *arguments):
    return trueup("rights", *arguments, "--format", "csv").stdout.splitlines()


def test_a_holding_is_what_was_bought_less_what_was_sold(trueup, ledger):
    sale = right("R3", side="sell", mw="4", price="3.5", auction="monthly")
    option = right("R2", kind="option", location="LZ_NORTH", sink="HB_WEST", price="0.004", block="7x8")
    ledger.import_events([*prices(), right(), option, sale])
    assert (total(trueup), gaps(trueup)) == (16 * ONE_MW, [])
    assert listed(trueup, DAY) == [
        "month,party,right,kind,location,block,mwh,cost,payout,gain",
        "2026-07,XALAMO,R1,obligation,HB_WEST>LZ_NORTH,5x16,320,960.00,-1280.00,320.00",
        "2026-07,XALAMO,R2,option,LZ_NORTH>HB_WEST,7x8,160,1.60,0.00,-1.60",
        "2026-07,XALAMO,R3,obligation,HB_WEST>LZ_NORTH,5x16,-64,-224.00,256.00,-32.00",
    ]
    assert listed(trueup, DAY, "--by", "path")[:2] == [
        "path,mwh,cost,payout,gain",
        "HB_WEST>LZ_NORTH,256,736.00,-1024.00,288.00",
    ]
    assert listed(trueup, "2026-07", "--by", "auction")[1:] == [
        "annual,12320,22129.60,,",
        "monthly,-1472,-5152.00,,",
    ]
    assert ledger.frame("rights", DAY, by="auction", auction="monthly").to_pylist()[0]["gain"] == -32
    explained = trueup("explain", DAY, "XALAMO", "DAOBLAMT", "--hour", 8).stdout
    assert all(words in explained for words in ("R1", "bought in annual", "R3", "sold in monthly"))


def test_a_payout_is_derated_as_the_charge_is(trueup, ledger):
    derated = [posted("OBLDRPR", ["1.5"] * 24, qse=None), posted("DAOBLHVPR", ["1"] * 24, qse=None)]
    ledger.import_events([*prices(), right(), *derated])
    assert ledger.rights(DAY)[0].payout == total(trueup) == -800


def test_a_net_below_0_is_missing_until_the_earlier_auction_comes(trueup, ledger):
    ledger.import_events([*prices(), right("R3", side="sell", mw="4"), right("R4", block="7x8", mw="1")])
    ((level, input, hours, detail),) = gaps(trueup)
    assert (level, input, hours, total(trueup)) == ("missing", "right.awarded", "7-22", -8 * 4)
    assert "an earlier auction's results have not come" in detail
    ledger.import_events([right()])
    assert (total(trueup), gaps(trueup)) == (16 * ONE_MW - 8 * 4, [])


@pytest.mark.parametrize(("mw", "hours"), [(20, []), (7, ["7-10"])])
def test_a_posted_holding_wins_in_the_hours_that_it_states(trueup, ledger, tmp_path, mw, hours):
    sheet = tmp_path / "held.csv"
    sheet.write_text(
        "day,hour,determinant,qse,location,sink,value\n"
        + "".join(f"{DAY},{hour},DAOBL,XALAMO,HB_WEST,LZ_NORTH,{mw}\n" for hour in range(7, 11))
    )
    ledger.import_events([*prices(), right()])
    trueup("import", sheet)
    assert total(trueup) == -4 * (4 * mw + 12 * 20)
    assert [gap[:3] for gap in gaps(trueup)] == [("warning", "determinant.posted", each) for each in hours]


def test_rights_with_refund_and_pre_assigned_rights(trueup, ledger, tmp_path):
    rows = result(1, 50, type="REFUND") + result(2, 10, type="BASELOAD") + result(3, 5, "OPT", type="REFUND")
    (tmp_path / "pcrr.csv").write_text(RESULTS + rows)
    ledger.import_events([*prices(), posted("OBLRACT", [30] * 24)])
    assert "has no cost until" in trueup("import", tmp_path / "pcrr.csv").output
    assert [total(trueup, DAY, "--charge", code) for code in ("DAOBLRAMT", "DAOBLAMT")] == [
        30 * ONE_MW,
        10 * ONE_MW,
    ]
    assert ["OPTRACT" in gap[3] for gap in gaps(trueup)] == [True]
    assert [row[7:9] for row in ledger.rights(DAY)] == [(0, 30 * ONE_MW), (None, 10 * ONE_MW), (0, None)]
    (tmp_path / "factors.csv").write_text(
        RESULTS.replace("\n", ",Factor\n") + result(2, 10, type="BASELOAD").replace("\n", ",0.05\n")
    )
    trueup("import", tmp_path / "factors.csv")
    # The auction's own file, under any name, does not take the factor away again.
    trueup("import", shutil.copy(tmp_path / "pcrr.csv", tmp_path / "copy.csv"))
    assert [(row.cost, row.auction) for row in ledger.rights(DAY)][1] == (24, "pcrr.csv")


def test_the_real_results_of_an_auction(trueup, ledger):
    trueup("import", reference("data/rights/2026-10_MarketResults.rows.csv"))
    costs = {row.right: str(row.cost) for row in ledger.rights("2026-10")}
    assert costs.items() >= {"225471082": "7509.45", "225591586": "-9.25", "225506479": "5567.58"}.items()


def test_a_second_auction_adds_to_the_first(trueup, ledger, tmp_path):
    ledger.import_events(prices())
    for name, rows in {
        "annual": result(1, 20) + result(2, 1, block="Off-peak"),
        "monthly": result(3, 5),
    }.items():
        (tmp_path / f"{name}.csv").write_text(RESULTS + rows)
        trueup("import", tmp_path / f"{name}.csv")
    assert total(trueup) == 25 * ONE_MW - 8 * 4
    assert [row[0] for row in ledger.rights(by="auction")] == ["annual.csv", "monthly.csv"]


class TestRelease2:
    """Its ledger has two days of prices, and `annual.csv` as posted MW: an obligation and an option."""

    DAYS = f"{DAY}..2026-07-16"
    ANNUAL = RESULTS + (result(1, 20) + result(2, 2, "OPT", block="Off-peak")).replace(
        "07/01", "07/15"
    ).replace("07/31", "07/16")
    PAID = 2 * (20 * ONE_MW - 2 * 8 * 4)

    @pytest.fixture(autouse=True)
    def files(self, trueup, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        trueup.path.write_bytes(gzip.decompress((HERE / "release-2-auction.db.gz").read_bytes()))
        Path("annual.csv").write_text(self.ANNUAL)
        Path("renamed.csv").write_text(self.ANNUAL)
        Path("monthly.csv").write_text(
            RESULTS + result(3, 20).replace("07/01", "07/15").replace("07/31", "07/16")
        )

    @pytest.mark.parametrize("name", ["annual.csv", "renamed.csv"])
    def test_the_same_file_replaces_its_posted_mw_and_moves_no_money(self, trueup, ledger, name):
        before = trueup.rows("charges")
        report = ledger.import_files([name])
        assert "These rights replace the posted MW" in report.notes[0]
        assert (report.moved, trueup.rows("charges"), gaps(trueup, self.DAYS)) == (0, before, [])
        trueup("import", "monthly.csv")
        assert (total(trueup, self.DAYS), gaps(trueup, self.DAYS)) == (self.PAID + 40 * ONE_MW, [])
        trueup("verify")

    def test_a_later_auction_leaves_a_gap_until_then(self, trueup, ledger):
        assert "Release 2 stored 'annual.csv' as posted MW" in ledger.import_files(["monthly.csv"]).notes[0]
        assert [gap[:3] for gap in gaps(trueup, self.DAYS)] == [("missing", "right.awarded", "7-22")] * 2
        trueup("issue", DAY, "--kind", "initial", code=1)
        trueup("import", "annual.csv")
        assert (total(trueup, self.DAYS), gaps(trueup, self.DAYS)) == (self.PAID + 40 * ONE_MW, [])
        trueup("verify")

    def test_withdrawing_either_import_closes_the_gap(self, trueup):
        for name, paid in (("monthly.csv", self.PAID), ("annual.csv", Decimal(40 * ONE_MW))):
            trueup("import", "monthly.csv")
            trueup("withdraw", name)
            assert (total(trueup, self.DAYS), gaps(trueup, self.DAYS)) == (paid, [])

    def test_another_auction_under_the_same_name_replaces_nothing(self, trueup):
        shutil.copy("monthly.csv", "annual.csv")
        trueup("import", "annual.csv")
        assert [gap[0] for gap in gaps(trueup, self.DAYS)] == ["missing"] * 2
